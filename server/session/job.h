/* A request that lasts until it has its reply. It may leave its event loop meanwhile: a write for
 * the writer, and a read that takes long for the pool. It comes back through the loop's mailbox. */
#ifndef SERVER_SESSION_JOB_H
#define SERVER_SESSION_JOB_H

#include <sys/queue.h>

#include "server/session/protocol.h"

enum job_state {
    JOB_WAITING, /* For its turn in its session. */
    JOB_WRITING,
    JOB_READING,
    JOB_OVER,
};

struct job {
    STAILQ_ENTRY(job) in_session;
    STAILQ_ENTRY(job) in_transit; /* In a queue of the writer or the pool, or in a mailbox. */
    struct session *session;
    struct mailbox *mailbox;
    const atomic_bool *abandoned; /* Nobody waits for it any more. */
    enum job_state state;
    uint64_t arrived_ns, deadline_ns;
    size_t held_bytes;

    uint64_t id;
    enum command_kind asked; /* The command may become an abort; see route.c. */
    struct command command;
    struct request_memory memory;
    bool ends_session; /* It is no request, but an error of the connection. */

    struct fault refusal; /* If set, this is the reply, whatever the store says. */
    enum {
        JOB_HAS_NEITHER,
        JOB_HAS_WRITE,
        JOB_HAS_READ
    } has;
    union {
        struct write write;
        struct read read;
    };
    uint64_t copied[]; /* What the command borrows, unless `memory` has that. */
};

STAILQ_HEAD(job_list, job);

/* Takes the request's memory over, even if it fails. NULL without memory. */
struct job *job_new(const struct request *request, uint64_t arrived_ns);
void job_free(struct job *job);

static inline struct job *job_of_write(struct write *write)
{
    return (struct job *)((char *)write - offsetof(struct job, write));
}

/* The reply to a job that is over. It lasts as long as the job. */
struct reply job_reply(const struct job *job);

/* True, with the refusal set, if nobody waits for a read any more or its deadline has passed. */
bool job_gives_up(struct job *job);

#endif
