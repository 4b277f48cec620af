/* Reads that wait for the log. Each waits for one *look* at the head that began after it came, and
 * then for the store to get that far. All need the node's lock. */
#ifndef SERVER_CLUSTER_NODE_READS_H
#define SERVER_CLUSTER_NODE_READS_H

#include "server/cluster/node/node.h"

void reads_init(struct waiting_reads *reads);
void reads_take(struct node *node, struct job *job);

/* Gives back those that the store has got far enough for. */
void reads_release(struct node *node);

/* Gives back those that nobody waits for, and all while the node does not serve. It does the same
 * for the jobs that wait for the mapper. */
void reads_expire(struct node *node);

#endif
