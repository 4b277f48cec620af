/* Takes members that are gone for good out of the shard. */
#ifndef SERVER_CLUSTER_FORGET_H
#define SERVER_CLUSTER_FORGET_H

#include "server/cluster/node/guard.h"

/* These three need the node's lock. The last fails the jobs while the node does not serve. */
void forget_take(struct node *node, struct job *job);
void forget_begin_round(struct node *node);
void forget_expire(struct node *node);

/* For the keeper, without the lock and when its round has read the members. Does the jobs that came
 * before that round, since older records might not show that a member has stopped. Also forgets the
 * address that this node's directory had before. */
void forget_due(struct guarded *guarded);

#endif
