/* The thread that runs the scheduler. Writes that arrive during one sync share the next. */
#ifndef STORAGE_WRITE_WRITER_H
#define STORAGE_WRITE_WRITER_H

#include "storage/write/scheduler.h"

/* Starts as {0}. */
struct writer {
    struct scheduler *scheduler;
    struct pass_hook hook;
    pthread_t thread;
    size_t unfinished; /* The thread's own. */

    pthread_mutex_t lock; /* Guards the rest. */
    pthread_cond_t wakeup;
    struct write_list arrived;
    bool stopping, tidies;
};

bool writer_start(struct writer *writer, struct scheduler *scheduler, struct pass_hook hook,
                  struct fault *fault);

/* For any thread. */
void writer_submit(struct writer *writer, struct write_list *writes);

/* Finishes the writes that it has and, if it `tidies`, the upkeep that is due. Ends the thread. */
void writer_stop(struct writer *writer, bool tidies);

#endif
