/* The worker that looks at the head for the reads that wait; see reads.h. */
#ifndef SERVER_CLUSTER_LOOKER_H
#define SERVER_CLUSTER_LOOKER_H

void *looker_run(void *node);

#endif
