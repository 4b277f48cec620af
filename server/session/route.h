/* Starts a job whose turn has come: ends it on the spot, or sends it to the writer or the pool.
 *
 * A read is routed by the work that it turns out to be. It is tried on the event loop, and goes to
 * the pool only if it would outlast the turn or wait for the disk. */
#ifndef SERVER_SESSION_ROUTE_H
#define SERVER_SESSION_ROUTE_H

#include "server/session/state.h"

/* Whether the job can start behind writes that are not over, since the store keeps their order. */
bool route_follows_writes(const struct session *session, const struct job *job);

/* Sets the job's state. If that is JOB_OVER, make its reply before the loop's batch is used. */
void route_start(struct session *session, struct job *job);

/* The same for a write that needs no check of access. */
void route_start_write(struct session *session, struct job *job);

/* Tries a query, stat, list or info within the turn. End the read whatever this returns. */
enum read_state route_try_here(struct loop_state *loop, struct read *read);

#endif
