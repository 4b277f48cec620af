#include "server/session/writer.h"

/* Moves the writes that have arrived to the queue, waiting if there is nothing to do. */
static bool take_work(struct writer *writer, struct write_queue *queue)
{
    uv_mutex_lock(&writer->lock);
    while (!writer->arrived.first && !writer->stopping &&
           !commit_is_due(writer->service->store, queue))
        uv_cond_wait(&writer->wakeup, &writer->lock);
    write_queue_move(queue, &writer->arrived);
    bool goes_on = queue->first || !writer->stopping;
    uv_mutex_unlock(&writer->lock);
    return goes_on;
}

static void run(void *argument)
{
    struct writer *writer = argument;
    struct store *store = writer->service->store;
    struct write_queue queue = {0};
    while (take_work(writer, &queue)) {
        struct write_queue finished = {0};
        uint64_t newest = store->newest;
        uint64_t started_ns = service_now_ns();
        commit_pass(store, &queue, &finished);
        if (store->newest != newest)
            histogram_add(&writer->service->commits, service_now_ns() - started_ns, 1);
        for (const struct write *write = finished.first; write; write = write->next)
            if (write->kind == WRITE_DELETE && write->fault.kind == FAULT_FULL)
                writer->service->cramped_ns = service_now_ns();
        writer->report(writer->context, &finished);
    }
}

int writer_start(struct writer *writer)
{
    int code = uv_mutex_init(&writer->lock);
    code = code ? code : uv_cond_init(&writer->wakeup);
    return code ? code : uv_thread_create(&writer->thread, run, writer);
}

void writer_submit(struct writer *writer, struct write *write)
{
    uv_mutex_lock(&writer->lock);
    write_queue_push(&writer->arrived, write);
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
