/* Goes through the chunks of an extract that another node has begun to answer. */
#ifndef SERVER_SHARDS_LINKS_EXTRACTION_H
#define SERVER_SHARDS_LINKS_EXTRACTION_H

#include "server/shards/links/ask.h"

/* Starts with the first two fields, and zeros. */
struct extraction {
    struct outcome *outcome;
    size_t count; /* Of its expressions. */

    /* Of the chunk at hand, which is the outcome's result. */
    size_t index;  /* Its expression. */
    bool is_first; /* Of that one's. */
    uint64_t left; /* The bits of that one which follow. */
    bool has_begun;
};

static inline bool extraction_has_more(const struct extraction *extraction)
{
    return !extraction->has_begun || extraction->left > 0 ||
           extraction->index + 1 < extraction->count;
}

bool extraction_next(struct extraction *extraction, struct errand *errand, struct fault *fault);

#endif
