#include "server/shards/links/crew.h"

#include <errno.h>
#include <stdlib.h>

#include "server/session/mailbox.h"
#include "storage/base/thread.h"

struct start {
    struct shards *shards;
    void (*run)(void *argument);
    void *argument;
};

static void *run_thread(void *argument)
{
    struct start start = *(struct start *)argument;
    free(argument);
    start.run(start.argument);
    OPENSSL_thread_stop(); /* Or it could come after the process has begun to exit. */
    pthread_mutex_lock(&start.shards->lock);
    if (--start.shards->threads == 0)
        pthread_cond_broadcast(&start.shards->changed);
    pthread_mutex_unlock(&start.shards->lock);
    return NULL;
}

int crew_start_thread(struct shards *shards, void (*run)(void *argument), void *argument)
{
    pthread_t thread;
    struct start *start = malloc(sizeof *start);
    if (!start)
        return ENOMEM;
    *start = (struct start){shards, run, argument};
    int code = thread_start(&thread, run_thread, start);
    if (code != 0) {
        free(start);
        return code;
    }
    pthread_detach(thread);
    shards->threads++;
    return 0;
}

void crew_init(struct crew *crew, struct shards *shards, size_t workers_max, size_t batch_max,
               void (*run)(struct crew *crew, struct job_list *jobs))
{
    *crew = (struct crew){shards, run, workers_max, .batch_max = batch_max};
    STAILQ_INIT(&crew->queue);
}

static void work(void *argument)
{
    struct crew *crew = argument;
    pthread_mutex_lock(&crew->shards->lock);
    while (!STAILQ_EMPTY(&crew->queue)) {
        struct job_list batch = STAILQ_HEAD_INITIALIZER(batch);
        for (size_t i = 0; i < crew->batch_max && !STAILQ_EMPTY(&crew->queue); i++)
            job_list_move_first(&crew->queue, &batch);
        pthread_mutex_unlock(&crew->shards->lock);
        crew->run(crew, &batch);
        pthread_mutex_lock(&crew->shards->lock);
    }
    crew->workers--;
    pthread_mutex_unlock(&crew->shards->lock);
}

void crew_take(struct crew *crew, struct job *job)
{
    int code =
        crew->workers < crew->workers_max ? crew_start_thread(crew->shards, work, crew) : EBUSY;
    if (code == 0)
        crew->workers++;
    if (crew->workers > 0) {
        STAILQ_INSERT_TAIL(&crew->queue, job, in_transit);
        return;
    }
    fault_set_errno(&job->refusal, "start a thread", code);
    mailbox_give_back(job);
}
