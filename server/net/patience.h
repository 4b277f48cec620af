/* Decides which connections have held on to something for too long and must be closed. */
#ifndef SERVER_NET_PATIENCE_H
#define SERVER_NET_PATIENCE_H

#include "server/net/state.h"

/* Notes bytes of a request or a reply that is not whole yet. */
void patience_note_bytes(struct connection *connection, size_t bytes);

/* Starts its time anew: it has got something done, or the wait was not its client's fault. */
void patience_renew(struct connection *connection);

/* The first renewal, which also starts the time for the token. */
void patience_start(struct connection *connection);

/* Whether the client seems to wait until its requests are read, and only then to read replies. */
bool patience_finds_deadlock(const struct connection *connection);

/* Fails with what to tell the client. */
bool patience_lasts(const struct connection *connection, struct fault *fault);

/* While the budget is overdrawn, the one that has held the most for the longest; else NULL. */
struct connection *patience_find_worst(const struct connections *group, struct fault *fault);

#endif
