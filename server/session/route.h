/* Starts a job whose turn has come: ends it on the spot, or sends it to the writer, the pool
 * or the cluster, or to other shards.
 *
 * A read is routed by the work that it turns out to be. It is tried on the event loop, and goes to
 * the pool only if it would outlast the turn or wait for the disk. */
#ifndef SERVER_SESSION_ROUTE_H
#define SERVER_SESSION_ROUTE_H

#include "server/session/state.h"

/* Whether other jobs may be able to start behind this one, before it is over. */
static inline bool route_leads(const struct job *job)
{
    return job->state == JOB_WRITING || job->state == JOB_FORWARDING_WRITE ||
           job->state == JOB_FORWARDING_READ;
}

/* Whether a job can start behind those under way, since it takes their way, which keeps order. */
bool route_follows(const struct session *session, const struct job *job);

/* Sets the job's state. If that is JOB_OVER, make its reply before the loop's batch is used. */
void route_start(struct session *session, struct job *job);

/* The same for a write that needs no check of access. */
void route_start_write(struct session *session, struct job *job);

/* Whether a read need not wait for a cluster's log. */
bool route_may_read(const struct session *session, enum freshness freshness);

/* Goes on with a job that has come back. Sets its state as route_start does. */
void route_resume(struct session *session, struct job *job);

/* Whether a job that is over was sent by a map that was out of date, and so has done nothing. */
bool route_must_repeat(const struct job *job);

/* Makes such a job wait for its turn again. */
void route_rewind(struct session *session, struct job *job);

/* The download may be open here or on another node. */
void route_close_download(struct session *session);

/* Only in a cluster, where an upload needs no abort. */
void route_let_upload_go(struct session *session);

/* Tries a read within the turn. End the read whatever this returns. */
enum read_state route_try_here(struct loop_state *loop, struct read *read);

#endif
