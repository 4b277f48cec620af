/* The threads that run reads which take long or wait for the disk. A read gets a step of a few
 * milliseconds and then goes to the back of the queue, so none holds up another for long.
 * Small reads, which are only here for the disk, have a *lane* of their own, which gets every
 * other turn. */
#ifndef SERVER_SESSION_POOL_H
#define SERVER_SESSION_POOL_H

#include <uv.h>

#include "server/session/mailbox.h"
#include "server/session/service.h"

#define POOL_THREADS_A_LOOP 2

struct pool_thread {
    struct read_pool *pool;
    struct reader *reader;
    uv_thread_t thread;
};

struct lane {
    struct job_list turns;    /* Those that are let in, but for the ones having a step. */
    struct job_list overflow; /* Those for which there is no room yet. */
    size_t let_in;
};

struct read_pool {
    size_t thread_count;
    struct pool_thread threads[POOL_THREADS_A_LOOP * SERVICE_THREADS_MAX];

    uv_mutex_t lock; /* Guards the rest. */
    uv_cond_t wakeup;
    struct lane small, large;
    bool small_is_next;
    bool stopping;
};

/* The pool is zero so far. Returns libuv's code. */
int pool_start(struct read_pool *pool, const struct service *service);

/* From any thread. */
void pool_submit(struct read_pool *pool, struct job *job);

/* It has no jobs left. */
void pool_stop(struct read_pool *pool);

#endif
