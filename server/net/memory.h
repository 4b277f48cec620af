/* A connection's share of the budget.
 *
 * A frame that does not come in one read is read on only once there is room for all of it, and for
 * what it is decoded to. Until then the connection waits in line, and TCP holds its client back.
 * Smaller leftovers and unsent replies are counted without asking.
 *
 * Small, moderate and huge frames each have a line. The larger ones have lower marks, so that they
 * cannot keep smaller ones out, and the small ones' mark is above that of long work too. Once many
 * smaller frames have passed a line, it is *overdue*, and its next frame gets the highest mark.
 * Such frames come in one at a time, since they use the small ones' room. */
#ifndef SERVER_NET_MEMORY_H
#define SERVER_NET_MEMORY_H

#include "server/net/state.h"

/* OpenSSL keeps decrypted bytes back from a read that is smaller, and no event tells of those. */
#define READ_BYTES_MIN (16 << 10)

/* Frees buffers that are larger than their content needs, and counts the rest. */
void memory_account(struct connection *connection);

/* How much to read at once without having reserved room for it. */
size_t memory_read_bytes(const struct connections *group);

/* Reserves room for the frame that is coming in, or else puts the connection in line for that. */
bool memory_reserve_or_wait(struct connection *connection, size_t frame_bytes);

/* For when that frame has been served or dropped. There need not be a reservation. */
void memory_end_reservation(struct connection *connection);

/* Reserves room for the first of a line that fits, and returns that one, or NULL. */
struct connection *memory_next_served(struct connections *group);

bool memory_is_awaited_by(const struct connection *connection);
void memory_stop_waiting(struct connection *connection);

/* Whether a connection of this loop waits, and whether any connection or reply does. */
bool memory_is_awaited_here(const struct connections *group);
bool memory_is_awaited(const struct network *network);

#endif
