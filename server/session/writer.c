#include "server/session/writer.h"

/* Gives the store the writes that have arrived, waiting until there is something to do. False once
 * the thread should end. */
static bool await_work(struct writer *writer)
{
    struct store *store = writer->service->store;
    struct job_list arrived = STAILQ_HEAD_INITIALIZER(arrived);
    uint64_t due_ns = store_pass_due_ns(store);
    bool ends = false;
    uv_mutex_lock(&writer->lock);
    while (STAILQ_EMPTY(&writer->arrived)) {
        ends = writer->stopping && writer->unfinished == 0;
        if (ends || (due_ns != CLOCK_NEVER && due_ns <= clock_now_ns()))
            break;
        if (due_ns == CLOCK_NEVER)
            uv_cond_wait(&writer->wakeup, &writer->lock);
        else
            uv_cond_timedwait(&writer->wakeup, &writer->lock, clock_left_ns(due_ns));
    }
    STAILQ_CONCAT(&arrived, &writer->arrived);
    uv_mutex_unlock(&writer->lock);
    for (struct job *job = STAILQ_FIRST(&arrived); job; job = STAILQ_NEXT(job, in_transit)) {
        store_add_write(store, &job->write);
        writer->unfinished++;
    }
    return !ends;
}

static void run(void *argument)
{
    struct writer *writer = argument;
    struct service *service = writer->service;
    while (await_work(writer)) {
        struct write_list over = {0};
        uint64_t started_ns = clock_now_ns();
        bool committed = store_pass(service->store, &over);
        if (committed)
            histogram_add(&service->commits, clock_now_ns() - started_ns, 1);
        bool has_news = committed || over.first;
        for (; over.first; writer->unfinished--) {
            struct job *job = job_of_write(write_list_pop(&over));
            mailbox_put(job->mailbox, job);
        }
        for (size_t i = 0; has_news && i < service->threads; i++)
            writer->mailboxes[i]->wake(writer->mailboxes[i]->context);
    }
}

int writer_start(struct writer *writer)
{
    STAILQ_INIT(&writer->arrived);
    int code = uv_mutex_init(&writer->lock);
    code = code ? code : uv_cond_init(&writer->wakeup);
    return code ? code : uv_thread_create(&writer->thread, run, writer);
}

void writer_submit(struct writer *writer, struct job *job)
{
    uv_mutex_lock(&writer->lock);
    STAILQ_INSERT_TAIL(&writer->arrived, job, in_transit);
    uv_cond_signal(&writer->wakeup);
    uv_mutex_unlock(&writer->lock);
}

void writer_stop(struct writer *writer)
{
    uv_mutex_lock(&writer->lock);
    writer->stopping = true;
    uv_cond_signal(&writer->wakeup);
    uv_mutex_unlock(&writer->lock);
    uv_thread_join(&writer->thread);
    uv_cond_destroy(&writer->wakeup);
    uv_mutex_destroy(&writer->lock);
}
