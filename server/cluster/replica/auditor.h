/* The worker that digests the store's vectors as one entry left them, for `cluster verify`. */
#ifndef SERVER_CLUSTER_REPLICA_AUDITOR_H
#define SERVER_CLUSTER_REPLICA_AUDITOR_H

#include "server/cluster/node/node.h"

/* With the node's lock, in the store's hook: audits the store as it is now. An audit that is under
 * way is given up. */
void auditor_begin(struct node *node);

void *auditor_run(void *node);

#endif
