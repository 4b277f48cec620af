/* Small queries of one kind on one vector that a client sent in a row. Answered as one, their cache
 * misses overlap as if they had come in one request. */
#ifndef SERVER_SESSION_BATCH_H
#define SERVER_SESSION_BATCH_H

#include "server/session/protocol.h"

enum {
    BATCH_VALUES_MAX = 4096,
    BATCH_MEMBERS_MAX = 512,
};

/* Starts as {0}. */
struct batch {
    uint8_t name[NAME_BYTES_MAX];
    struct command query; /* All members' values, in their order. */
    size_t member_count;
    struct batch_member {
        uint64_t id;
        uint32_t timeout_ms;
        uint32_t first_value, value_count;
    } members[BATCH_MEMBERS_MAX];
    uint64_t values[BATCH_VALUES_MAX];
    uint64_t answers[BATCH_VALUES_MAX];
};

/* Whether a request can be in any batch. */
bool batch_suits(const struct request *request);

/* Whether such a request can join this one. */
bool batch_takes(const struct batch *batch, const struct request *request);
void batch_add(struct batch *batch, const struct request *request);

/* A member as the request that it was. It borrows from the batch. */
struct request batch_request(const struct batch *batch, size_t member);

/* A member's result, once `answers` has those of the whole query. */
void batch_result(const struct batch *batch, size_t member, struct result *result);

#endif
