/* What the threads that talk to other shards share. shards.h says who they are. */
#ifndef SERVER_SHARDS_LINKS_STATE_H
#define SERVER_SHARDS_LINKS_STATE_H

#include "server/cluster/node/node.h"

/* Threads that take jobs from one queue. They start when there is work, and end when there is none.
 */
struct crew {
    struct shards *shards;
    void (*run)(struct crew *crew, struct job_list *jobs); /* Gives them all back. */
    size_t workers_max, batch_max;
    size_t workers;
    struct job_list queue;
};

struct shards {
    struct sharding sharding; /* First, so that it leads here. */
    struct node *node;
    atomic_bool is_stopping;

    pthread_mutex_t lock; /* Guards the rest, and the crews. */
    pthread_cond_t changed;
    size_t threads;
    struct contact *contacts;
    struct courier *couriers;
    struct crew errands, read_hosts, write_hosts;
};

#endif
