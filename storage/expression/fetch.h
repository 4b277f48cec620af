/* Gets the bits of a stored vector in a window, in whichever way is quickest: from the cache, by
 * decoding a block, by listing part of a stretch, or by asking for a few single bits. */
#ifndef STORAGE_EXPRESSION_FETCH_H
#define STORAGE_EXPRESSION_FETCH_H

#include "storage/expression/operand.h"
#include "storage/expression/plan.h"

struct fetcher {
    struct workspace space;
    struct decoded_cache *cache; /* Or NULL. */
    struct fault *fault;

    bool window_too_large; /* Set in place of a fault. */
    uint64_t effort_ns;    /* A rough count of the work, for when to look at the clock. */
    uint64_t stored_bytes; /* Of all that was fetched. */

    struct plain plain;
    struct operand flips;
};

/* Frees its buffers. */
void fetcher_rest(struct fetcher *fetcher);

/* Finds what the directory tells of the bits from a position on, and up to where that holds. */
bool fetch_fill(struct view *view, uint64_t position, enum fill *fill, uint64_t *end,
                struct fault *fault);

/* The window ends by the end that fetch_fill gives for its start. If `wanted` is not NULL it has
 * edges, and only the bits where it has ones need be right. */
bool fetch_bits(struct fetcher *fetcher, struct view *view, const struct operand *wanted,
                struct operand *bits);

#endif
