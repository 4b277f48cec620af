/* How other threads give jobs back to an event loop. */
#ifndef SERVER_SESSION_MAILBOX_H
#define SERVER_SESSION_MAILBOX_H

#include <pthread.h>

#include "server/session/job.h"

struct mailbox {
    pthread_mutex_t lock;
    struct job_list jobs;
    void (*wake)(void *context); /* Has the loop look at its mailbox. For any thread. */
    void *context;
};

static inline void mailbox_init(struct mailbox *mailbox, void (*wake)(void *), void *context)
{
    *mailbox = (struct mailbox){PTHREAD_MUTEX_INITIALIZER, .wake = wake, .context = context};
    STAILQ_INIT(&mailbox->jobs);
}

/* The job is the loop's from here on. Waking the loop is left to the caller. */
static inline void mailbox_put(struct mailbox *mailbox, struct job *job)
{
    pthread_mutex_lock(&mailbox->lock);
    STAILQ_INSERT_TAIL(&mailbox->jobs, job, in_transit);
    pthread_mutex_unlock(&mailbox->lock);
}

/* Puts the job into its own mailbox, and wakes that loop. */
static inline void mailbox_give_back(struct job *job)
{
    struct mailbox *mailbox = job->mailbox;
    mailbox_put(mailbox, job);
    mailbox->wake(mailbox->context);
}

/* The same for a list, which is then empty. Each loop is woken once. */
static inline void mailbox_give_all_back(struct job_list *jobs)
{
    while (!STAILQ_EMPTY(jobs)) {
        struct mailbox *mailbox = STAILQ_FIRST(jobs)->mailbox;
        struct job_list others = STAILQ_HEAD_INITIALIZER(others);
        pthread_mutex_lock(&mailbox->lock);
        while (!STAILQ_EMPTY(jobs))
            job_list_move_first(jobs,
                                STAILQ_FIRST(jobs)->mailbox == mailbox ? &mailbox->jobs : &others);
        pthread_mutex_unlock(&mailbox->lock);
        mailbox->wake(mailbox->context);
        STAILQ_CONCAT(jobs, &others);
    }
}

static inline void mailbox_take_all(struct mailbox *mailbox, struct job_list *jobs)
{
    STAILQ_INIT(jobs);
    pthread_mutex_lock(&mailbox->lock);
    STAILQ_CONCAT(jobs, &mailbox->jobs);
    pthread_mutex_unlock(&mailbox->lock);
}

#endif
