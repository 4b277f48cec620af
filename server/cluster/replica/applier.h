/* Gives the log's entries to the store, in order, and the results to this node's jobs.
 *
 * Entries wait in a *backlog* while the store cannot take them: after a failure, during a copy, and
 * until an audit has its snapshot. An entry that does not follow on from the store's position calls
 * for a copy of a peer's store.
 *
 * Small entries that no request of this node waits for also stay there until the watchdog's next
 * look, so that they share a commit. */
#ifndef SERVER_CLUSTER_REPLICA_APPLIER_H
#define SERVER_CLUSTER_REPLICA_APPLIER_H

#include "server/cluster/node/node.h"

/* Before the store's writer starts. False without memory. */
bool applier_init(struct node *node);

/* After that has stopped. */
void applier_free(struct node *node);

/* For the store's hook: takes the logged writes off the list. */
void applier_after_pass(struct node *node, struct write_list *over);

/* Runs a write that is no entry's, while the store has no other, and waits for it. */
bool applier_run_alone(struct node *node, enum worker worker, struct command command,
                       struct log_position position, struct fault *fault);

/* For the follower. Takes the body over, even if it fails. */
bool applier_add(struct node *node, struct raw_entry entry, struct fault *fault);

/* The rest needs the node's lock. */

/* Has the entries up to that one applied without delay. */
void applier_want(struct node *node, uint64_t index);

/* For the follower, after a failure of the store: drops the backlog, and lets the store try again
 * from its position. */
void applier_recover(struct node *node);

/* Holds the entries back until the copier has tried. */
void applier_want_copy(struct node *node, enum copy_need need, uint64_t least, const char *cause);

/* Lets them go on, whether the store was replaced or not. */
void applier_end_copy(struct node *node);

void applier_drop_backlog(struct node *node);

#endif
