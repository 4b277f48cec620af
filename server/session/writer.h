/* The thread that runs all writes. Those that arrive during one sync share the next. */
#ifndef SERVER_SESSION_WRITER_H
#define SERVER_SESSION_WRITER_H

#include <uv.h>

#include "server/session/mailbox.h"
#include "server/session/service.h"

struct writer {
    struct service *service;
    struct mailbox *mailboxes[SERVICE_THREADS_MAX]; /* A commit makes each loop's snapshot stale. */
    uv_thread_t thread;
    size_t unfinished; /* The thread's own. */

    uv_mutex_t lock; /* Guards the rest. */
    uv_cond_t wakeup;
    struct job_list arrived;
    bool stopping;
};

/* The first two fields are set, and the rest is zero. Returns libuv's code. */
int writer_start(struct writer *writer);

/* From any thread. */
void writer_submit(struct writer *writer, struct job *job);

/* Finishes the writes that it has, and ends the thread. Garbage may be left for the next start. */
void writer_stop(struct writer *writer);

#endif
