/* An event loop on a thread of its own. It owns its connections. Other threads wake it with new
 * sockets, with jobs that are over, and when a commit has made its snapshot stale. */
#ifndef SERVER_NET_LOOP_H
#define SERVER_NET_LOOP_H

#include "server/net/connection.h"
#include "server/session/pool.h"

struct loop {
    struct connections connections; /* First, so that it leads to its loop. */
    struct read_pool *pool;
    struct mailbox mailbox;
    uv_loop_t uv;
    uv_thread_t thread;
    uv_async_t wakeup;
    uv_timer_t tick;

    uv_mutex_t lock; /* Guards the rest. */
    struct buffer new_sockets;
    bool stopping;
    bool closed;
};

/* Starts the index-th loop, which is zero so far. Returns libuv's code. */
int loop_start(struct loop *loop, size_t index, struct network *network, struct read_pool *pool);

/* These are for any thread. The first gives false, and keeps nothing, when memory runs out. */
bool loop_adopt(struct loop *loop, struct arrival arrival);
void loop_stop(struct loop *loop);

/* Waits until a stopped loop has sent its last replies. */
void loop_join(struct loop *loop);

/* Once the writer and the pool have stopped too. */
void loop_free(struct loop *loop);

#endif
