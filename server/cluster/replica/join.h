/* Finds the shard's log, or founds it, and holds the store against it. */
#ifndef SERVER_CLUSTER_REPLICA_JOIN_H
#define SERVER_CLUSTER_REPLICA_JOIN_H

#include "server/cluster/node/guard.h"

/* One attempt, for the follower. It gives the node its epoch, or halts if the store does not belong
 * with what etcd has. */
bool join_log(struct guarded *guarded, struct fault *fault);

/* Not 0. */
uint64_t join_random(void);

#endif
