/* An *errand* is work for which one thread waits on other nodes, on this node's log and on etcd. */
#ifndef SERVER_SHARDS_LINKS_ERRAND_H
#define SERVER_SHARDS_LINKS_ERRAND_H

#include "server/shards/links/state.h"

struct errand {
    struct shards *shards;
    struct map *map; /* That it goes by, or NULL before the node has one. */
    bool is_stale;
    uint64_t deadline_ns;
    const atomic_bool *abandoned;

    /* If set, it is called now and then, and can end the errand. */
    bool (*goes_on)(void *context, struct fault *fault);
    void *context;

    bool has_written;  /* A write that it has sent has taken effect. */
    unsigned rechecks; /* Of its map, by errand_recovers. */
    struct detour detour;
    struct log_origin log_origin;
};

/* Whether the job does without etcd. A write never does, whatever its request says. */
static inline bool job_is_stale_read(const struct job *job)
{
    return job->freshness == FRESHNESS_STALE && !command_writes(job->command.kind);
}

/* It gets the node's latest map. Without a job, it has no deadline and nobody can abandon it. */
void errand_begin(struct errand *errand, struct shards *shards, const struct job *job);
void errand_end(struct errand *errand);

/* Fails if it is overdue or abandoned, or the node is stopping. */
bool errand_check(struct errand *errand, struct fault *fault);

/* Goes on with the map that etcd has now. */
bool errand_await_map(struct errand *errand, struct fault *fault);

/* For a shard that seems to be down, since it may only have been drained and stopped. Goes on with
 * the map that etcd has now, or with its own if it is stale or cannot get that. */
void errand_recheck_map(struct errand *errand);

/* For a fault that it has met: true, and with a later map, if it should try again. */
bool errand_recovers(struct errand *errand, struct fault *fault);

/* Puts a chunk of an upload into this shard's log, and waits until that has applied it. */
bool errand_stage(struct errand *errand, struct open_staging *staging, struct command chunk,
                  struct fault *fault);

#endif
