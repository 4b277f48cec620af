#include "storage/write/writer.h"

#include "storage/base/thread.h"

/* Gives the scheduler the writes that have arrived, waiting until there is something to do. False
 * once the thread should end. */
static bool await_work(struct writer *writer)
{
    uint64_t due_ns = scheduler_due_ns(writer->scheduler);
    bool ends = false;
    pthread_mutex_lock(&writer->lock);
    while (!writer->arrived.first) {
        bool is_due = due_ns != CLOCK_NEVER && due_ns <= clock_now_ns();
        ends = writer->stopping && writer->unfinished == 0 && !(is_due && writer->tidies);
        if (ends || is_due)
            break;
        thread_wait_until(&writer->wakeup, &writer->lock, due_ns);
    }
    struct write_list arrived = writer->arrived;
    writer->arrived = (struct write_list){0};
    pthread_mutex_unlock(&writer->lock);
    for (; arrived.first; writer->unfinished++)
        scheduler_add(writer->scheduler, write_list_pop(&arrived));
    return !ends;
}

static void *run(void *argument)
{
    struct writer *writer = argument;
    struct encoder *encoder = &writer->scheduler->context.encoder;
    encoder_start_thread(encoder);
    while (await_work(writer)) {
        struct write_list over = {0};
        uint64_t started_ns = clock_now_ns();
        bool committed = scheduler_pass(writer->scheduler, &over);
        for (const struct write *write = over.first; write; write = write->next)
            writer->unfinished--;
        writer->hook.call(writer->hook.context, &over, committed, clock_now_ns() - started_ns);
    }
    encoder_stop_thread(encoder);
    return NULL;
}

bool writer_start(struct writer *writer, struct scheduler *scheduler, struct pass_hook hook,
                  struct fault *fault)
{
    *writer =
        (struct writer){.scheduler = scheduler, .hook = hook, .lock = PTHREAD_MUTEX_INITIALIZER};
    thread_init_condition(&writer->wakeup);
    int code = thread_start(&writer->thread, run, writer);
    return code == 0 || fault_errno(fault, "start the writer", code);
}

void writer_submit(struct writer *writer, struct write_list *writes)
{
    pthread_mutex_lock(&writer->lock);
    while (writes->first)
        write_list_push(&writer->arrived, write_list_pop(writes));
    pthread_cond_signal(&writer->wakeup);
    pthread_mutex_unlock(&writer->lock);
}

void writer_stop(struct writer *writer, bool tidies)
{
    pthread_mutex_lock(&writer->lock);
    writer->stopping = true;
    writer->tidies = tidies;
    pthread_cond_signal(&writer->wakeup);
    pthread_mutex_unlock(&writer->lock);
    pthread_join(writer->thread, NULL);
    pthread_cond_destroy(&writer->wakeup);
}
