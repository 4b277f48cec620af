/* The one door to the other shards of a cluster. server/map/map.h says how names are spread.
 *
 * Sessions hand it the jobs that are not their own shard's; see session/sharding.h. Its threads
 * wait for other nodes, and exist only while they have work:
 *
 *     couriers   forward small jobs in batches: for each shard, one has reads and one writes
 *     errands    do one job each, which is large, spans shards or changes the map
 *     hosts      fetch what an expression needs from other shards
 *     the mover  moves slots, on one node of the cluster at a time */
#ifndef SERVER_SHARDS_SHARDS_H
#define SERVER_SHARDS_SHARDS_H

#include "server/cluster/cluster.h"
#include "server/session/sharding.h"

bool shards_new(struct node *node, struct sharding **sharding, struct fault *fault);

/* After the node has started. Returns 0 or an errno value. */
int shards_start(struct sharding *sharding);

/* When the sessions have ended, and before the node stops. It also frees it. */
void shards_stop(struct sharding *sharding);

#endif
