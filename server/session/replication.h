/* What sessions need of a cluster. Any thread may use it. */
#ifndef SERVER_SESSION_REPLICATION_H
#define SERVER_SESSION_REPLICATION_H

#include "server/coding/commands.h"
#include "server/map/holder.h"
#include "server/session/staging.h"

/* How long a stop waits for open uploads and downloads, so that their clients need not fail. */
#define REPLICATION_STOP_GRACE_NS (20 * SECOND_NS)

struct job;

struct replication {
    /* Takes a write, a job that waits for the log or a map, or a request to verify or forget. It
     * comes back through its mailbox. A read then has a refusal, or else may see all earlier
     * writes. */
    void (*take)(struct replication *replication, struct job *job);

    /* Fails, with the reason, unless the node would serve a request now. */
    bool (*is_ready)(struct replication *replication, struct fault *fault);
    void (*describe)(struct replication *replication, struct roster *roster);

    _Atomic uint64_t date_ms; /* The log's, for reads. */
    _Atomic uint64_t applied; /* The store's last entry, or 0 if it has none of the log yet. */
    atomic_bool saw_damage;   /* Set it to have the store replaced with a peer's. */
    struct stagings stagings;
    struct log_scripts scripts;
    const char *shard; /* This node's. */
    struct map_holder maps;
};

static inline void replication_lacks_data(struct fault *fault)
{
    fault_set(fault, FAULT_UNAVAILABLE, "this node has none of the cluster's data yet");
}

/* What the cluster keeps about one session's writes. Starts as {0}. */
struct log_origin {
    atomic_bool is_cancelled;
    uint64_t passed_in_round;
};

#endif
