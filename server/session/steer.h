/* In a cluster: which way a job goes, by the map that its event loop has for this turn. */
#ifndef SERVER_SESSION_STEER_H
#define SERVER_SESSION_STEER_H

#include "server/session/state.h"

/* Sets the fault with WAY_REFUSED. */
struct course steer(const struct session *session, const struct job *job, struct fault *refusal);

/* The way of a read that comes behind forwarded ones. If it is small and for this shard, it is
 * forwarded too, so that it need not wait for them. */
struct course steer_behind_reads(const struct session *session, const struct job *job);

/* Whether a query is this shard's to answer, and under which serial number. */
bool steer_query_here(const struct loop_state *loop, const struct request *request,
                      uint64_t *serial);

#endif
