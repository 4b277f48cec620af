/* One client's requests and replies. It knows neither sockets nor a wire format.
 *
 * Requests take effect, and are answered, in the order that they came:
 *
 * - While the session has no jobs, a small query joins the loop's batch. The batch is answered
 *   before anything else is done. If it fails or takes too long, each member becomes a job, and so
 *   gets the answer that it would have got alone.
 * - Any other request becomes a job. A write starts at once behind other writes, so that they share
 *   a sync. All else waits until the jobs before it are over, and all after it wait for it.
 *
 * A refusal is the reply to its request. The session ends after an error of the connection, a
 * missing or wrong token, or a missed timeout; nothing that came later takes effect then. */
#ifndef SERVER_SESSION_SESSION_H
#define SERVER_SESSION_SESSION_H

#include "server/session/state.h"

void session_init(struct session *session, struct loop_state *loop,
                  const struct protocol *protocol);

/* False while it waits for its jobs or has too much unsent, and after its last request. */
bool session_takes_more(const struct session *session);

/* The most that a request may have, which is little before a valid token. */
size_t session_request_bytes_max(const struct session *session);

/* A turn is any number of requests, whose reads may keep the loop for `work_ns` together. */
void session_begin_turn(struct session *session, uint64_t work_ns);
void session_take(struct session *session, const struct request *request);
void session_end_turn(struct session *session);

/* Takes a job back from the writer or the pool, in a turn of its own. */
void session_take_back(struct session *session, struct job *job, uint64_t work_ns);

/* Ends the session with an error that belongs to no request, after the replies that it owes. */
void session_end(struct session *session, const struct fault *fault);

/* Ends it, and gives false, if its token no longer holds. */
bool session_check_token(struct session *session);

/* Gives up what the session has open. True once it has no jobs and may be forgotten; until then,
 * call it again after each session_take_back. */
bool session_close(struct session *session);

#endif
