/* One client's requests and replies. It knows neither sockets nor a wire format.
 *
 * Requests take effect, and are answered, in the order that they came:
 *
 * - While the session has no jobs, a small query joins the loop's batch. The batch is answered
 *   before the session does anything else, or when it is settled. If it fails or takes too long,
 *   each member becomes a job, and so gets the answer that it would have got alone.
 * - Any other request becomes a job. A write starts at once behind other writes, so that they share
 *   a sync. All else waits until the jobs before it are over, and all after it wait for it.
 * - In a cluster, a read first waits for the log, as a job. That *look* covers all that the
 *   session has received so far.
 * - There, writes go behind each other only to one shard, and by one map. If that was out of date,
 *   the shard refuses them all, and they start over in their order. Small reads that are forwarded
 *   go behind each other too.
 *
 * A refusal is the reply to its request. The session ends after an error of the connection, a
 * missed timeout, or if its protocol says so, a missing or wrong token; nothing that came later
 * takes effect then. */
#ifndef SERVER_SESSION_SESSION_H
#define SERVER_SESSION_SESSION_H

#include "server/session/state.h"

/* Without memory, it has ended from the start. */
void session_init(struct session *session, struct loop_state *loop,
                  const struct protocol *protocol);

/* What it holds of requests that wait for more frames. */
size_t session_gathered_bytes(const struct session *session);

/* False while it waits for its jobs or has too much unsent, and after its last request. */
bool session_takes_more(const struct session *session);

/* Whether an upload or a download waits for more requests. */
bool session_is_in_transfer(const struct session *session);

/* The most that a request may have, which is little before a valid token. */
size_t session_request_bytes_max(const struct session *session);

/* Call it whenever bytes have come, since a look at the log only covers what came before. */
static inline void session_note_input(struct session *session)
{
    session->has_looked = false;
}

/* A turn is any number of requests, whose reads may keep the loop for `work_ns` together. */
void session_begin_turn(struct session *session, uint64_t work_ns);
void session_take(struct session *session, const struct request *request);

/* Answers the batch if the session is in it, for all its members. Until then, more can join. */
void session_settle(struct session *session, uint64_t work_ns);

/* Takes a job back from where it was sent, in a turn of its own. */
void session_take_back(struct session *session, struct job *job, uint64_t work_ns);

/* Ends the session with an error that belongs to no request, after the replies that it owes. */
void session_end(struct session *session, const struct fault *fault);

/* Ends it, and gives false, if its token no longer holds. */
bool session_check_token(struct session *session);

/* Gives up what the session has open. True once it has no jobs and may be forgotten; until then,
 * call it again after each session_take_back. */
bool session_close(struct session *session);

#endif
