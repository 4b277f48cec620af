/* Encodes a session's replies, and counts and logs them. */
#ifndef SERVER_SESSION_REPLIES_H
#define SERVER_SESSION_REPLIES_H

#include "server/session/state.h"

/* A reply that cannot be made would put all later ones out of step, so it ends the session. */
void replies_add(struct session *session, const struct reply *reply);

/* Counts requests that have had their replies. */
void replies_count(struct session *session, enum command_kind kind, uint64_t arrived_ns,
                   size_t requests, size_t query_values);

#endif
