/* What all requests share, whichever thread serves them. */
#ifndef SERVER_SESSION_SERVICE_H
#define SERVER_SESSION_SERVICE_H

#include "server/counters.h"
#include "server/session/replication.h"
#include "server/session/sharding.h"
#include "server/session/tokens.h"

#define SERVICE_THREADS_MAX 64

struct service {
    struct store *store;
    struct replication *replication; /* NULL unless it is in a cluster, */
    struct sharding *sharding;       /* as is this. */
    struct budget *budget;
    struct budget names; /* See BUDGET_NAMES. */
    struct tokens tokens;
    uint32_t threads; /* Event loops. */
    uint64_t started_ns;
    _Atomic uint64_t connections;
    _Atomic uint64_t connections_accepted, connections_refused;
    struct histogram commits;
    struct counters counters[SERVICE_THREADS_MAX];
};

/* What reads take the date to be. */
static inline uint64_t service_date_ms(const struct service *service)
{
    return service->replication ? service->replication->date_ms : clock_date_ms();
}

/* Whether a write goes through a cluster's log. A compact concerns only the one node. */
static inline bool service_logs(const struct service *service, const struct command *write)
{
    return service->replication && write->kind != COMMAND_COMPACT;
}

/* Fills in the fields that the store leaves to the server. */
void service_describe(const struct service *service, struct info *info);

#endif
