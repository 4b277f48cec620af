#include "server/session/pool.h"

#include <sys/resource.h>
#include <unistd.h>

#define STEP_NS (4 * MILLISECOND_NS)

enum {
    SMALL_QUERY_VALUES_MAX = 256,
    LANE_READS_MAX = 256, /* Under way; each has a snapshot, of which LMDB has a limited number. */
    CACHE_BYTES_ALL = 24 << 20,
    CACHE_BYTES_MIN = 3 << 20,
    NICENESS = 10, /* Where cores are few, the loops and the writer get them first. */
};

static struct lane *lane_of(struct read_pool *pool, const struct command *command)
{
    bool small = command->kind == COMMAND_QUERY
                     ? command->query.count <= SMALL_QUERY_VALUES_MAX
                     : command->kind == COMMAND_STAT || command->kind == COMMAND_LIST ||
                           command->kind == COMMAND_INFO;
    return small ? &pool->small : &pool->large;
}

/* These two need the lock. */
static void let_in(struct read_pool *pool, struct lane *lane)
{
    if (STAILQ_EMPTY(&lane->overflow) || lane->let_in >= LANE_READS_MAX)
        return;
    job_list_move_first(&lane->overflow, &lane->turns);
    lane->let_in++;
    uv_cond_signal(&pool->wakeup);
}

/* NULL if no job waits for a turn. */
static struct lane *next_lane(struct read_pool *pool)
{
    struct lane *lane = pool->small_is_next ? &pool->small : &pool->large;
    if (STAILQ_EMPTY(&lane->turns))
        lane = pool->small_is_next ? &pool->large : &pool->small;
    pool->small_is_next = lane == &pool->large;
    return STAILQ_EMPTY(&lane->turns) ? NULL : lane;
}

/* True if the job is over, and back with its loop. */
static bool give_step(struct job *job, struct reader *reader)
{
    struct pace pace = {clock_now_ns() + STEP_NS, true};
    bool is_over = job_gives_up(job) || store_read(reader, &job->read, pace) != READ_PAUSED;
    store_reader_rest(reader);
    if (is_over)
        mailbox_give_back(job);
    return is_over;
}

static void run(void *argument)
{
    const struct pool_thread *thread = argument;
    struct read_pool *pool = thread->pool;
    id_t self = (id_t)gettid();
    setpriority(PRIO_PROCESS, self, getpriority(PRIO_PROCESS, self) + NICENESS);
    uv_mutex_lock(&pool->lock);
    while (!pool->stopping) {
        struct lane *lane = next_lane(pool);
        if (!lane) {
            uv_cond_wait(&pool->wakeup, &pool->lock);
            continue;
        }
        struct job *job = job_list_pop(&lane->turns);
        uv_mutex_unlock(&pool->lock);
        bool is_over = give_step(job, thread->reader);
        uv_mutex_lock(&pool->lock);
        if (is_over) {
            lane->let_in--;
            let_in(pool, lane);
        } else {
            STAILQ_INSERT_TAIL(&lane->turns, job, in_transit);
        }
    }
    uv_mutex_unlock(&pool->lock);
}

int pool_start(struct read_pool *pool, const struct service *service)
{
    STAILQ_INIT(&pool->small.turns);
    STAILQ_INIT(&pool->small.overflow);
    STAILQ_INIT(&pool->large.turns);
    STAILQ_INIT(&pool->large.overflow);
    pool->thread_count = (size_t)POOL_THREADS_A_LOOP * service->threads;
    size_t cache_bytes = max64(CACHE_BYTES_ALL / pool->thread_count, CACHE_BYTES_MIN);
    int code = uv_mutex_init(&pool->lock);
    code = code ? code : uv_cond_init(&pool->wakeup);
    for (size_t i = 0; i < pool->thread_count && code == 0; i++) {
        struct pool_thread *thread = &pool->threads[i];
        thread->pool = pool;
        thread->reader = store_reader_new(service->store, cache_bytes);
        code = thread->reader ? uv_thread_create(&thread->thread, run, thread) : UV_ENOMEM;
    }
    return code;
}

void pool_submit(struct read_pool *pool, struct job *job)
{
    struct lane *lane = lane_of(pool, &job->command);
    uv_mutex_lock(&pool->lock);
    STAILQ_INSERT_TAIL(&lane->overflow, job, in_transit);
    let_in(pool, lane);
    uv_mutex_unlock(&pool->lock);
}

void pool_stop(struct read_pool *pool)
{
    uv_mutex_lock(&pool->lock);
    pool->stopping = true;
    uv_cond_broadcast(&pool->wakeup);
    uv_mutex_unlock(&pool->lock);
    for (size_t i = 0; i < pool->thread_count; i++) {
        uv_thread_join(&pool->threads[i].thread);
        store_reader_free(pool->threads[i].reader);
    }
    uv_cond_destroy(&pool->wakeup);
    uv_mutex_destroy(&pool->lock);
}
