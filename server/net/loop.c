#include "server/net/loop.h"

enum {
    HELD_BYTES_ALL = 96 << 20,
    HELD_BYTES_MIN = 48 << 20, /* Room for the largest frame, its decoded copy and others' work. */
    TICK_MS = 250,
};

static struct loop *loop_of(const struct job *job)
{
    const struct connection *connection = job->owner;
    return (struct loop *)connection->all;
}

static void run_read(uv_work_t *work)
{
    struct pool_slot *slot = work->data;
    const struct connection *connection = slot->job->owner;
    if (!connection->session.origin.gone)
        job_read(slot->job, &slot->reader);
}

static void after_read(uv_work_t *work, int status);

/* Few run at a time, since each may fill a reader's memory and build a large reply. */
static void start_reads(struct loop *loop)
{
    for (struct pool_slot *slot = loop->slots; slot < loop->slots + LOOP_POOL_READS_MAX; slot++) {
        bool verifies = slot == loop->slots && loop->waiting_verifies.first;
        struct write_queue *queue = verifies ? &loop->waiting_verifies : &loop->waiting_reads;
        if (slot->job || !queue->first)
            continue;
        slot->job = job_of(write_queue_pop(queue));
        slot->work.data = slot;
        uv_queue_work(&loop->uv, &slot->work, run_read, after_read);
    }
}

static void after_read(uv_work_t *work, int status)
{
    (void)status; /* Nothing cancels it. */
    struct pool_slot *slot = work->data;
    struct job *job = slot->job;
    struct loop *loop = loop_of(job);
    slot->job = NULL;
    reader_release_stale(&slot->reader);
    connection_finish(job->owner, job, false);
    start_reads(loop);
}

static void submit(struct job *job)
{
    struct loop *loop = loop_of(job);
    if (job->is_write) {
        writer_submit(loop->writer, &job->write);
    } else {
        bool verifies = job->request->command_case == RANKD__REQUEST__COMMAND_VERIFY;
        write_queue_push(verifies ? &loop->waiting_verifies : &loop->waiting_reads, &job->write);
        start_reads(loop);
    }
}

static void close_if_drained(struct connections *all)
{
    struct loop *loop = (struct loop *)all;
    if (!all->draining || all->first || loop->closed)
        return;
    uv_mutex_lock(&loop->lock);
    loop->closed = true;
    uv_mutex_unlock(&loop->lock);
    uv_close((uv_handle_t *)&loop->mail, NULL);
    uv_close((uv_handle_t *)&loop->timer, NULL);
}

static void on_mail(uv_async_t *mail)
{
    struct loop *loop = mail->data;
    struct write_queue finished = {0};
    uv_mutex_lock(&loop->lock);
    struct buffer sockets = loop->sockets;
    bool stopping = loop->stopping;
    loop->sockets = (struct buffer){0};
    write_queue_move(&finished, &loop->finished);
    uv_mutex_unlock(&loop->lock);

    reader_release_stale(&loop->connections.desk.reader);
    for (size_t i = 0; i < LOOP_POOL_READS_MAX; i++)
        if (!loop->slots[i].job)
            reader_release_stale(&loop->slots[i].reader);
    while (finished.first) {
        struct job *job = job_of(write_queue_pop(&finished));
        connection_finish(job->owner, job,
                          finished.first && job_of(finished.first)->owner == job->owner);
    }
    for (size_t at = 0; at < buffer_size(&sockets); at += sizeof(int))
        connection_open(&loop->connections, (int)load32(buffer_bytes(&sockets) + at));
    buffer_free(&sockets);
    if (stopping && !loop->connections.draining)
        connections_drain(&loop->connections);
    close_if_drained(&loop->connections);
}

static void on_tick(uv_timer_t *timer)
{
    connections_expire(timer->data);
}

static void run(void *argument)
{
    struct loop *loop = argument;
    uv_run(&loop->uv, UV_RUN_DEFAULT);
}

int loop_start(struct loop *loop, const struct loop_settings *settings, size_t index)
{
    struct service *service = settings->service;
    struct connections *all = &loop->connections;
    size_t share = HELD_BYTES_ALL / service->threads;
    desk_init(&all->desk, service, &service->counters[index], submit,
              share > HELD_BYTES_MIN ? share : HELD_BYTES_MIN);
    all->loop = &loop->uv;
    all->tls = settings->tls;
    all->stall_ms = settings->stall_ms;
    all->on_empty = close_if_drained;
    loop->writer = settings->writer;
    loop->mail.data = loop;
    loop->timer.data = all;
    for (size_t i = 0; i < LOOP_POOL_READS_MAX; i++)
        reader_init(&loop->slots[i].reader, service->store);
    int code = uv_mutex_init(&loop->lock);
    code = code ? code : uv_loop_init(&loop->uv);
    code = code ? code : uv_async_init(&loop->uv, &loop->mail, on_mail);
    code = code ? code : uv_timer_init(&loop->uv, &loop->timer);
    code = code ? code : uv_timer_start(&loop->timer, on_tick, TICK_MS, TICK_MS);
    return code ? code : uv_thread_create(&loop->thread, run, loop);
}

static void wake_and_unlock(struct loop *loop)
{
    if (!loop->closed)
        uv_async_send(&loop->mail);
    uv_mutex_unlock(&loop->lock);
}

bool loop_adopt(struct loop *loop, int fd)
{
    uv_mutex_lock(&loop->lock);
    bool kept = buffer_append(&loop->sockets, &fd, sizeof fd);
    wake_and_unlock(loop);
    return kept;
}

void loop_stop(struct loop *loop)
{
    uv_mutex_lock(&loop->lock);
    loop->stopping = true;
    wake_and_unlock(loop);
}

void loop_report(struct loop *loop, struct write_queue *finished)
{
    struct write_queue others = {0};
    uv_mutex_lock(&loop->lock);
    while (finished->first) {
        struct write *write = write_queue_pop(finished);
        write_queue_push(loop_of(job_of(write)) == loop ? &loop->finished : &others, write);
    }
    wake_and_unlock(loop);
    *finished = others;
}

void loop_join(struct loop *loop)
{
    uv_thread_join(&loop->thread);
}

void loop_free(struct loop *loop)
{
    uv_loop_close(&loop->uv);
    uv_mutex_destroy(&loop->lock);
    desk_free(&loop->connections.desk);
    for (size_t i = 0; i < LOOP_POOL_READS_MAX; i++)
        reader_free(&loop->slots[i].reader);
}
