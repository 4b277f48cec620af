/* The worker that reads the log, and hands each entry to the applier.
 *
 * It *resumes* by listing the entries together with the head, which gives each its index, and by
 * fetching those that it lacks. Then it watches for new ones. It resumes again whenever the watch
 * ends, skips an index, or stays silent although the head has moved. */
#ifndef SERVER_CLUSTER_REPLICA_FOLLOWER_H
#define SERVER_CLUSTER_REPLICA_FOLLOWER_H

void *follower_run(void *node);

#endif
