/* A request that lasts until it has its reply. It may leave its event loop meanwhile: a write for
 * the writer or the cluster, and a read that takes long for the pool. It comes back through the
 * loop's mailbox. */
#ifndef SERVER_SESSION_JOB_H
#define SERVER_SESSION_JOB_H

#include <sys/queue.h>

#include "server/session/protocol.h"

enum job_state {
    JOB_WAITING, /* For its turn in its session. */
    JOB_WRITING,
    JOB_READING,
    JOB_AWAITING_LOG, /* These three are with the cluster, as a write there is. */
    JOB_AWAITING_MAP,
    JOB_ASKING_CLUSTER,
    JOB_FORWARDING_READ, /* These four concern other shards; see sharding.h. */
    JOB_FORWARDING_WRITE,
    JOB_ON_ERRAND,
    JOB_HOSTING,
    JOB_OVER,
};

struct job {
    STAILQ_ENTRY(job) in_session;
    STAILQ_ENTRY(job) in_transit; /* In a queue of the pool, or in a mailbox. */
    struct session *session;
    struct mailbox *mailbox;
    const atomic_bool *abandoned; /* Nobody waits for it any more. */
    enum job_state state;
    uint64_t arrived_ns, deadline_ns;
    size_t held_bytes;
    size_t names_bytes; /* Its share of BUDGET_NAMES. */

    uint64_t id;
    enum command_kind asked; /* The command may become an abort; see route.c. */
    struct command command;
    struct request_memory memory;
    bool ends_session; /* It is an error of the connection, or a client's goodbye. */

    /* Only in a cluster. */
    enum freshness freshness;
    struct log_origin *log_origin;
    struct open_staging *staging; /* Of a stage. */
    struct roster *roster;        /* What the result of a status borrows. */
    uint64_t log_index;           /* That a read waits for, or that an audit has. */
    size_t log_bytes;             /* About what a write takes there. */

    /* And for its shards. */
    struct aim aim;                         /* Its shard's name is not kept there, */
    char aimed_shard[SHARD_NAME_BYTES + 1]; /* but here. */
    bool is_misled; /* It has had FAULT_MOVED, and must not start again by the same map. */
    bool has_awaited_map;
    struct detour detour;
    struct map *map;   /* That it was sent to other shards by, or that its result borrows. */
    size_t shard;      /* Of one that is forwarded. */
    struct link *link; /* Its session's, while it is away, or one that it has opened. */
    struct hosted *hosted;
    struct request_memory outcome; /* What a result from other shards borrows. */

    struct fault refusal; /* If set, this is the reply, whatever the store says. */
    enum {
        JOB_HAS_NEITHER,
        JOB_HAS_WRITE, /* Also for whatever the cluster or other shards answer. */
        JOB_HAS_READ,
    } has; /* Which of the two below is in use. */
    union {
        struct write write;
        struct read read;
    };
    uint64_t copied[]; /* What the command borrows, unless `memory` has that. */
};

STAILQ_HEAD(job_list, job);

/* Whether it is for sharding.h to take. */
static inline bool job_concerns_other_shards(const struct job *job)
{
    return job->state == JOB_FORWARDING_READ || job->state == JOB_FORWARDING_WRITE ||
           job->state == JOB_ON_ERRAND || job->state == JOB_HOSTING;
}

/* These two are for lists of `in_transit`, and `from` must not be empty. */
static inline struct job *job_list_pop(struct job_list *from)
{
    struct job *job = STAILQ_FIRST(from);
    STAILQ_REMOVE_HEAD(from, in_transit);
    return job;
}

static inline void job_list_move_first(struct job_list *from, struct job_list *to)
{
    struct job *job = job_list_pop(from);
    STAILQ_INSERT_TAIL(to, job, in_transit);
}

/* Takes the request's memory over, even if it fails. NULL without memory. */
struct job *job_new(const struct request *request, uint64_t arrived_ns);
void job_free(struct job *job);

/* Forgets its result or its fault, so that it can be done again. */
void job_drop_outcome(struct job *job);

/* Gives it its own command back, if it was hosted. */
void job_drop_guests(struct job *job);

static inline struct job *job_of_write(struct write *write)
{
    return (struct job *)((char *)write - offsetof(struct job, write));
}

/* The reply to a job that is over. It lasts as long as the job. */
struct reply job_reply(const struct job *job);

/* True, with the refusal set, if nobody waits for a read any more or its deadline has passed. */
bool job_gives_up(struct job *job);

#endif
