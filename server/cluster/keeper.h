/* The worker that looks after the node's place in the cluster, in *rounds*. Each puts this member's
 * record and reads the others', trims the log, and clears away uploads that cannot go on. */
#ifndef SERVER_CLUSTER_KEEPER_H
#define SERVER_CLUSTER_KEEPER_H

void *keeper_run(void *node);

#endif
