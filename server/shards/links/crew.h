/* The threads that may wait for other nodes. */
#ifndef SERVER_SHARDS_LINKS_CREW_H
#define SERVER_SHARDS_LINKS_CREW_H

#include "server/shards/links/state.h"

/* With the lock. Starts a thread, which a stop waits for. Returns 0 or an errno value. */
int crew_start_thread(struct shards *shards, void (*run)(void *argument), void *argument);

void crew_init(struct crew *crew, struct shards *shards, size_t workers_max, size_t batch_max,
               void (*run)(struct crew *crew, struct job_list *jobs));

/* With the lock. */
void crew_take(struct crew *crew, struct job *job);

#endif
