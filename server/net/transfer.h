/* Moves bytes between a connection's socket and its session. Those that return bool give false if
 * the connection is lost.
 *
 * A loop is *busy* if it has been at work for a few milliseconds since it last looked at its
 * sockets. It then serves only what is small, and larger work waits for a turn of its own. */
#ifndef SERVER_NET_TRANSFER_H
#define SERVER_NET_TRANSFER_H

#include "server/net/state.h"

#define TRANSFER_BUSY_NS (4 * MILLISECOND_NS)

/* How long the reads of one turn may keep the loop. */
uint64_t transfer_turn_ns(const struct connections *group);

bool transfer_shake_hands(struct connection *connection);
bool transfer_send(struct connection *connection);

/* Whether a stop has come for it, so that it takes no more requests. */
bool transfer_is_drained(const struct connection *connection);

bool transfer_wants_input(const struct connection *connection);

/* Whether what has come should stay in the socket for now, since it is likely to be large. */
bool transfer_reads_in_own_turn(const struct connection *connection);

/* Reads, and serves as transfer_serve does. */
bool transfer_receive(struct connection *connection, bool own_turn);

/* Whether it has received a frame that its session would take now. */
bool transfer_can_serve(const struct connection *connection);

/* Serves such frames, unless they must wait for a turn of their own and this is none. */
void transfer_serve(struct connection *connection, bool own_turn);

#endif
