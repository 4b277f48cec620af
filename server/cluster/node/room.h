/* Keeps the replicas from running full. One that cannot apply an entry must stop, so a write that
 * would not fit has to be refused before.
 *
 * The room is this node's, or what a majority of the members have if that is less. A write that
 * brings its own bits is judged by their size. One that *multiplies* gets a share of the room as
 * part of its command, and all replicas refuse it if its result is larger. Only one entry of this
 * node's has such writes at a time, so that the room is measured anew in between. */
#ifndef SERVER_CLUSTER_NODE_ROOM_H
#define SERVER_CLUSTER_NODE_ROOM_H

#include "server/cluster/node/node.h"

/* Without the node's lock. The rest needs that. */
void room_measure(struct node *node);

/* For a write that is about to be queued. */
bool room_check(const struct node *node, const struct job *job, struct fault *fault);

/* How many writes that multiply the next entry may have. */
size_t room_count_shares(const struct node *node);

/* Gives those of an entry's commands their shares, and the others a bound for their trees. */
void room_share_out(struct node *node, struct command *const *commands, size_t count);

/* Follows the sending of each entry. The index is 0 if it was given up. */
void room_note_sent(struct node *node, uint64_t index);

#endif
