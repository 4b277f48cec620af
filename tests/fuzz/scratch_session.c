#include "tests/fuzz/scratch_session.h"

#include "server/net/frames.h"
#include "tests/fuzz/scratch_store.h"

static struct job_list jobs = STAILQ_HEAD_INITIALIZER(jobs);

static void send_away(struct job *job)
{
    STAILQ_INSERT_TAIL(&jobs, job, in_transit);
}

static void run_jobs(struct session *session)
{
    while (!STAILQ_EMPTY(&jobs)) {
        struct job *job = job_list_pop(&jobs);
        store_reader_rest(session->loop->reader);
        if (job->state == JOB_WRITING)
            scratch_write(&job->write);
        else
            scratch_read(&job->read);
        session_take_back(session, job, 0);
    }
}

void scratch_serve(const struct protocol *protocol, struct bytes input, size_t piece_bytes,
                   void (*check)(struct buffer *replies))
{
    static struct service service = {.threads = 1, .tokens.lock = PTHREAD_MUTEX_INITIALIZER};
    static struct loop_state loop = {&service, service.counters, .send_away = send_away};
    static void *parser;
    if (!service.store) {
        service.store = scratch_store();
        service.budget = store_budget(service.store);
        loop.reader = store_reader_new(service.store, 1 << 20);
        parser = protocol->parser_new();
    }
    struct session session;
    session_init(&session, &loop, protocol);
    for (size_t done = 0, come = 0, used = 0; used > 0 || come < input.size; done += used) {
        come += used > 0 ? 0 : min64(piece_bytes, input.size - come);
        used = frames_serve(&session, parser, (struct bytes){input.data + done, come - done},
                            input.size % 2 ? SECOND_NS : 0);
        session_settle(&session, input.size % 2 ? SECOND_NS : 0);
        run_jobs(&session);
        check(&session.out);
    }
    while (!session_close(&session))
        run_jobs(&session);
    store_reader_rest(loop.reader);
    scratch_empty();
    assert(service.budget->used_bytes == 0 && service.store->context.downloads == 0 &&
           service.store->scheduler.context.open_uploads == 0);
}
