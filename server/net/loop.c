#include "server/net/loop.h"

enum {
    CACHE_BYTES_ALL = 32 << 20,
    CACHE_BYTES_MIN = 6 << 20,
    TICK_MS = 250,
};

static void send_away(struct job *job)
{
    struct loop *loop = job->mailbox->context;
    const struct service *service = loop->connections.sessions.service;
    if (job->state == JOB_READING)
        pool_submit(loop->pool, job);
    else if (job->state == JOB_WRITING && !service_logs(service, &job->command))
        store_submit(service->store, &job->write);
    else if (job_concerns_other_shards(job))
        service->sharding->take(service->sharding, job);
    else
        service->replication->take(service->replication, job);
}

static void close_if_drained(struct connections *group)
{
    struct loop *loop = (struct loop *)group;
    if (!group->draining || !TAILQ_EMPTY(&group->all) || loop->closed)
        return;
    uv_mutex_lock(&loop->lock);
    loop->closed = true;
    uv_mutex_unlock(&loop->lock);
    uv_close((uv_handle_t *)&loop->wakeup, NULL);
    uv_close((uv_handle_t *)&loop->tick, NULL);
    connections_close(group);
}

static void on_wakeup(uv_async_t *wakeup)
{
    struct loop *loop = wakeup->data;
    struct connections *group = &loop->connections;
    uv_mutex_lock(&loop->lock);
    struct buffer sockets = loop->new_sockets;
    bool stopping = loop->stopping;
    loop->new_sockets = (struct buffer){0};
    uv_mutex_unlock(&loop->lock);

    struct job_list jobs;
    mailbox_take_all(&loop->mailbox, &jobs);
    store_reader_rest_if_stale(group->sessions.reader);
    connections_take_back(&jobs);
    for (size_t at = 0; at < buffer_size(&sockets); at += sizeof(struct arrival)) {
        struct arrival arrival;
        memcpy(&arrival, buffer_bytes(&sockets) + at, sizeof arrival);
        connection_open(group, arrival);
    }
    buffer_free(&sockets);
    if (stopping && !group->draining)
        connections_drain(group);
    close_if_drained(group);
}

static void on_tick(uv_timer_t *tick)
{
    connections_expire(tick->data);
}

static void run(void *argument)
{
    struct loop *loop = argument;
    uv_run(&loop->uv, UV_RUN_DEFAULT);
}

static void wake_and_unlock(struct loop *loop)
{
    if (!loop->closed)
        uv_async_send(&loop->wakeup);
    uv_mutex_unlock(&loop->lock);
}

static void wake(void *context)
{
    struct loop *loop = context;
    uv_mutex_lock(&loop->lock);
    wake_and_unlock(loop);
}

int loop_start(struct loop *loop, size_t index, struct network *network, struct read_pool *pool)
{
    struct service *service = network->service;
    struct connections *group = &loop->connections;
    loop->pool = pool;
    loop->wakeup.data = loop;
    loop->tick.data = group;
    mailbox_init(&loop->mailbox, wake, loop);
    group->network = network;
    group->uv = &loop->uv;
    group->on_empty = close_if_drained;
    group->sessions.service = service;
    group->sessions.counters = &service->counters[index];
    group->sessions.mailbox = &loop->mailbox;
    group->sessions.send_away = send_away;
    group->sessions.reader = store_reader_new(
        service->store, max64(CACHE_BYTES_ALL / service->threads, CACHE_BYTES_MIN));
    int code = group->sessions.reader ? uv_mutex_init(&loop->lock) : UV_ENOMEM;
    code = code ? code : uv_loop_init(&loop->uv);
    code = code ? code : connections_init(group);
    code = code ? code : uv_async_init(&loop->uv, &loop->wakeup, on_wakeup);
    code = code ? code : uv_timer_init(&loop->uv, &loop->tick);
    code = code ? code : uv_timer_start(&loop->tick, on_tick, TICK_MS, TICK_MS);
    return code ? code : uv_thread_create(&loop->thread, run, loop);
}

bool loop_adopt(struct loop *loop, struct arrival arrival)
{
    uv_mutex_lock(&loop->lock);
    bool kept = buffer_append(&loop->new_sockets, &arrival, sizeof arrival);
    wake_and_unlock(loop);
    return kept;
}

void loop_stop(struct loop *loop)
{
    uv_mutex_lock(&loop->lock);
    loop->stopping = true;
    wake_and_unlock(loop);
}

void loop_join(struct loop *loop)
{
    uv_thread_join(&loop->thread);
}

void loop_free(struct loop *loop)
{
    uv_loop_close(&loop->uv);
    uv_mutex_destroy(&loop->lock);
    connections_free(&loop->connections);
    map_release(loop->connections.sessions.map);
    store_reader_free(loop->connections.sessions.reader);
}
