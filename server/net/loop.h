/* An event loop on a thread of its own. It owns its connections; other threads reach it through a
 * mailbox, with new sockets, finished writes, and word that a commit has made its snapshot stale.
 */
#ifndef SERVER_LOOP_H
#define SERVER_LOOP_H

#include "server/net/connection.h"
#include "server/session/writer.h"

#define LOOP_POOL_READS_MAX 2

/* A read on libuv's thread pool, with a reader that stays warm from one to the next. */
struct pool_slot {
    uv_work_t work;
    struct job *job; /* NULL while free. */
    struct reader reader;
};

struct loop {
    struct connections connections; /* First, so that a connection leads to its loop. */
    struct writer *writer;
    uv_loop_t uv;
    uv_thread_t thread;
    uv_async_t mail;
    uv_timer_t timer;
    struct pool_slot slots[LOOP_POOL_READS_MAX];
    struct write_queue waiting_reads;
    struct write_queue waiting_verifies; /* These can take minutes, so they get one slot only. */

    uv_mutex_t lock; /* Guards the mailbox, which is the rest. */
    struct buffer sockets;
    struct write_queue finished;
    bool stopping;
    bool closed;
};

struct loop_settings {
    struct service *service;
    struct writer *writer;
    SSL_CTX *tls;
    uint64_t stall_ms;
};

/* Starts the index-th loop, which is zero so far. Returns libuv's code. */
int loop_start(struct loop *loop, const struct loop_settings *settings, size_t index);

/* These are for any thread. The first gives false, and keeps nothing, when memory runs out. */
bool loop_adopt(struct loop *loop, int fd);
void loop_stop(struct loop *loop);

/* For the writer: takes this loop's writes out of `finished`, and wakes it in any case. */
void loop_report(struct loop *loop, struct write_queue *finished);

/* Waits until a stopped loop has sent its last replies. */
void loop_join(struct loop *loop);

/* Once the writer has stopped too. */
void loop_free(struct loop *loop);

#endif
