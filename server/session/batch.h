/* Small queries of one kind on one vector that a client sent in a row. Answered together, their
 * cache misses overlap as if they had come in one request. */
#ifndef SERVER_BATCH_H
#define SERVER_BATCH_H

#include "server/session/reads.h"

enum {
    BATCH_VALUES_MAX = 4096, /* A larger query goes to the pool. */
    BATCH_REQUESTS_MAX = 512,
};

struct batch {
    struct view *view;
    enum query_kind kind;
    size_t request_count, value_count;
    struct {
        uint64_t id;
        size_t value_count;
    } requests[BATCH_REQUESTS_MAX];
    uint64_t values[BATCH_VALUES_MAX];
};

/* Whether a query of at most BATCH_VALUES_MAX values can join without the batch being answered. */
bool batch_takes(const struct batch *batch, const Rankd__Query *query);

/* Checks such a query and adds it. */
bool batch_add(struct batch *batch, struct reader *reader, uint64_t id, const Rankd__Query *query,
               struct fault *fault);

/* Appends a reply for each request and empties the batch. If fault->kind is then set, the replies
 * are that error. False only when memory runs out. */
bool batch_answer(struct batch *batch, struct buffer *out, struct fault *fault);

#endif
