/* Counts the keys of each database. */
#ifndef SERVER_RESP_COMMANDS_KEYSPACE_H
#define SERVER_RESP_COMMANDS_KEYSPACE_H

#include "proto/redis_names.h"
#include "server/resp/call.h"

struct key_counts {
    struct info info; /* Of the store. */
    uint64_t keys[REDIS_DATABASES], expiring[REDIS_DATABASES];
};

/* Makes the call's state a struct key_counts, and then runs a stage. It goes through the keys of
 * all databases but the first. */
void count_keys(struct call *call, stage *then);

#endif
