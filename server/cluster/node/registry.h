/* The map of shards as etcd has it. These need a node that has joined, and not its lock. Each also
 * gives the node the map that it has found or made. */
#ifndef SERVER_CLUSTER_NODE_REGISTRY_H
#define SERVER_CLUSTER_NODE_REGISTRY_H

#include "server/cluster/node/guard.h"

bool registry_fetch(struct guarded *guarded, struct fault *fault);

/* Changes the map or leaves it as it is; or refuses. A change counts only if it raises the map's
 * serial number. It may be called again, for a later map. */
typedef bool map_edit(struct map *map, void *context, struct fault *fault);

/* Each shard whose serial number changes gets an entry in the same transaction, and one that is
 * removed loses its keys. After a failure of etcd, the change may or may not have happened. */
bool registry_change(struct guarded *guarded, map_edit *edit, void *context, struct fault *fault);

/* Takes a value of the map's key, even before the node has joined. See map_holder_offer. */
bool registry_take(struct node *node, struct bytes value, bool replaces, struct fault *fault);

/* Adds the puts of an entry with no write. `body` starts empty, and lasts until they have run. */
bool registry_put_entry(struct etcd_txn *txn, const struct keys *keys, struct entry_head head,
                        struct buffer *body, struct fault *fault);

#endif
