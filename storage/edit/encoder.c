#include "storage/edit/encoder.h"

#include <stdlib.h>

#include "storage/base/thread.h"

#define HURRY_EVERY_NS MILLISECOND_NS
#define HURRY_FROM_BYTES (4 << 20)

void encoder_init(struct encoder *encoder, const struct codec *codec)
{
    *encoder = (struct encoder){.codec = codec,
                                .lock = PTHREAD_MUTEX_INITIALIZER,
                                .has_finished = PTHREAD_COND_INITIALIZER};
    thread_init_condition(&encoder->has_work);
    TAILQ_INIT(&encoder->line);
}

/* Called with the lock, which it lets go of meanwhile. */
static void run_task(struct encoder *encoder, struct encoder_task *task)
{
    TAILQ_REMOVE(&encoder->line, task, in_line);
    task->state = TASK_RUNNING;
    pthread_mutex_unlock(&encoder->lock);
    task->status = codec_encode(encoder->codec, task->policy, task->tree_depth, &task->plain,
                                &task->block, &task->bytes);
    if (task->status == CODEC_OK &&
        min32(task->block.ones, task->block.bits - task->block.ones) > STRETCH_ONES_MAX)
        plain_free(&task->plain);
    pthread_mutex_lock(&encoder->lock);
    task->state = TASK_DONE;
    pthread_cond_signal(&encoder->has_finished);
}

static void *run(void *argument)
{
    struct encoder *encoder = argument;
    pthread_mutex_lock(&encoder->lock);
    while (!encoder->stopping) {
        if (encoder->committing)
            txn_hurry_commit(encoder->committing);
        if (TAILQ_EMPTY(&encoder->line))
            thread_wait_until(&encoder->has_work, &encoder->lock,
                              encoder->committing ? clock_now_ns() + HURRY_EVERY_NS : CLOCK_NEVER);
        else
            run_task(encoder, TAILQ_FIRST(&encoder->line));
    }
    pthread_mutex_unlock(&encoder->lock);
    return NULL;
}

void encoder_start_thread(struct encoder *encoder)
{
    encoder->has_thread = thread_start(&encoder->thread, run, encoder) == 0;
}

void encoder_stop_thread(struct encoder *encoder)
{
    if (!encoder->has_thread)
        return;
    pthread_mutex_lock(&encoder->lock);
    encoder->stopping = true;
    pthread_cond_signal(&encoder->has_work);
    pthread_mutex_unlock(&encoder->lock);
    pthread_join(encoder->thread, NULL);
    encoder->has_thread = encoder->stopping = false;
}

static void set_committing(struct encoder *encoder, const struct db *db)
{
    pthread_mutex_lock(&encoder->lock);
    encoder->committing = db;
    pthread_cond_signal(&encoder->has_work);
    pthread_mutex_unlock(&encoder->lock);
}

bool encoder_commit_beside(struct encoder *encoder, struct txn *txn, struct fault *fault)
{
    if (txn->written_bytes < HURRY_FROM_BYTES)
        return txn_commit(txn, fault);
    set_committing(encoder, txn->snapshot.db);
    bool committed = txn_commit(txn, fault);
    set_committing(encoder, NULL);
    return committed;
}

void encoder_add(struct encoder *encoder, struct encoder_task *task)
{
    task->plain_bytes = task->plain.bits / 8;
    encoder->plain_bytes += task->plain_bytes;
    task->bytes = NULL;
    task->state = TASK_WAITING;
    pthread_mutex_lock(&encoder->lock);
    TAILQ_INSERT_TAIL(&encoder->line, task, in_line);
    pthread_cond_signal(&encoder->has_work);
    pthread_mutex_unlock(&encoder->lock);
}

void encoder_await(struct encoder *encoder, struct encoder_task *task)
{
    pthread_mutex_lock(&encoder->lock);
    if (task->state == TASK_RUNNING && !TAILQ_EMPTY(&encoder->line))
        run_task(encoder, TAILQ_FIRST(&encoder->line));
    if (task->state == TASK_WAITING)
        run_task(encoder, task);
    while (task->state != TASK_DONE)
        pthread_cond_wait(&encoder->has_finished, &encoder->lock);
    pthread_mutex_unlock(&encoder->lock);
}

void encoder_free_task(struct encoder *encoder, struct encoder_task *task)
{
    pthread_mutex_lock(&encoder->lock);
    if (task->state == TASK_WAITING)
        TAILQ_REMOVE(&encoder->line, task, in_line);
    while (task->state == TASK_RUNNING)
        pthread_cond_wait(&encoder->has_finished, &encoder->lock);
    pthread_mutex_unlock(&encoder->lock);
    encoder->plain_bytes -= task->plain_bytes;
    plain_free(&task->plain);
    free(task->bytes);
    free(task);
}
