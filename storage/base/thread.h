/* Starts the store's own threads. They take no signals, which are the program's business. A write
 * to a closed pipe or past the limit on a file's size thus only fails. */
#ifndef STORAGE_BASE_THREAD_H
#define STORAGE_BASE_THREAD_H

#include <pthread.h>
#include <signal.h>

#include "storage/base/clock.h"

/* Returns 0 or an errno value. */
static inline int thread_start(pthread_t *thread, void *(*run)(void *), void *argument)
{
    sigset_t blocked;
    sigset_t before;
    sigfillset(&blocked);
    sigdelset(&blocked, SIGBUS); /* These two would end the program without its handler. */
    sigdelset(&blocked, SIGSEGV);
    pthread_sigmask(SIG_SETMASK, &blocked, &before);
    int code = pthread_create(thread, NULL, run, argument);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    return code;
}

/* For a condition that is waited on until a time of clock_now_ns, which may be CLOCK_NEVER. */
static inline void thread_init_condition(pthread_cond_t *condition)
{
    pthread_condattr_t monotonic;
    pthread_condattr_init(&monotonic);
    pthread_condattr_setclock(&monotonic, CLOCK_MONOTONIC);
    pthread_cond_init(condition, &monotonic);
}

static inline void thread_wait_until(pthread_cond_t *condition, pthread_mutex_t *lock,
                                     uint64_t due_ns)
{
    struct timespec due = {(time_t)(due_ns / SECOND_NS), (long)(due_ns % SECOND_NS)};
    if (due_ns == CLOCK_NEVER)
        pthread_cond_wait(condition, lock);
    else
        pthread_cond_timedwait(condition, lock, &due);
}

#endif
