/* The thread that owns all write transactions. Writes that arrive during one sync share the next.
 */
#ifndef SERVER_WRITER_H
#define SERVER_WRITER_H

#include <uv.h>

#include "server/session/service.h"
#include "storage/write/commit.h"

struct writer {
    struct service *service;
    /* Called on the writer's thread after each transaction, with the writes that it finished. */
    void (*report)(void *context, struct write_queue *finished);
    void *context;
    uv_thread_t thread;
    uv_mutex_t lock;
    uv_cond_t wakeup;
    struct write_queue arrived;
    bool stopping;
};

/* The first three fields are set, and the rest is zero. Returns libuv's code. */
int writer_start(struct writer *writer);

/* From any thread. */
void writer_submit(struct writer *writer, struct write *write);

/* Finishes the writes that it has, and ends the thread. Garbage may be left for the next start. */
void writer_stop(struct writer *writer);

#endif
