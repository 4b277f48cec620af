/* Forwards small jobs. All that wait for a shard go out together on one link, in their order, so
 * that there the reads share one look at the log and the writes one entry. */
#ifndef SERVER_SHARDS_COURIER_H
#define SERVER_SHARDS_COURIER_H

#include "server/coding/results.h"
#include "server/shards/links/state.h"

/* With the lock. */
void courier_take(struct shards *shards, struct job *job);

/* Makes the answer the job's result, and takes its memory over. Fails with the job's own fault. */
bool courier_deliver(struct job *job, struct answer *answer);

/* When no thread is left. */
void courier_free_all(struct shards *shards);

#endif
