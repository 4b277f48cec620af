/* The worker that replaces the store with a peer's, when the log alone cannot bring it up to date
 * or it is damaged. It asks the peer for a backup, as any client would. */
#ifndef SERVER_CLUSTER_REPLICA_COPIER_H
#define SERVER_CLUSTER_REPLICA_COPIER_H

void *copier_run(void *node);

#endif
