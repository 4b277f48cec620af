/* Keeps the node's map up to date, and the node in that map. It looks twice a second, and at once
 * for the jobs that wait for a later one.
 *
 * The directory has a copy, so that stale reads work after a start without etcd. */
#ifndef SERVER_CLUSTER_MAPPER_H
#define SERVER_CLUSTER_MAPPER_H

#include "server/cluster/node/node.h"

/* Before the workers start. */
void mapper_init(struct node *node);

void *mapper_run(void *node);

/* With the node's lock. The job comes back after the next look, or with a refusal. */
void mapper_take(struct node *node, struct job *job);

#endif
