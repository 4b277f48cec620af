/* Small queries of one kind on one vector that came to an event loop in a row, from any of its
 * clients. Answered as one, their cache misses overlap as if they had come in one request. */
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
    struct command command; /* One query with all members' values, in their order. */
    size_t member_count;
    uint64_t started_ns;
    struct batch_member {
        struct session *session;
        uint64_t id;
        uint32_t timeout_ms;
        uint32_t first_value, value_count;
        uint8_t freshness;
        bool is_pinned, is_from_node; /* See struct aim. */
    } members[BATCH_MEMBERS_MAX];
    uint64_t values[BATCH_VALUES_MAX];
    uint64_t answers[BATCH_VALUES_MAX];
};

/* Whether a request can be in any batch. */
bool batch_suits(const struct request *request);

/* Whether such a request can join this one. The serial number is its shard's, or 0. */
bool batch_takes(const struct batch *batch, const struct request *request, uint64_t serial);
void batch_add(struct batch *batch, struct session *session, const struct request *request,
               uint64_t serial);

/* A member as the request that it was. It borrows from the batch. */
struct request batch_request(const struct batch *batch, size_t member);

/* A member's result, once `answers` has those of the whole query. */
void batch_result(const struct batch *batch, size_t member, struct result *result);

#endif
