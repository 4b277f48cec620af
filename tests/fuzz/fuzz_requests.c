/* Frames and requests, through a real session and store. With an odd first byte, each frame's
 * length is a single byte, which mutation keeps in step more often than four. */
#include "proto/frame.h"
#include "server/net/frames.h"
#include "server/protobuf/protobuf.h"
#include "tests/fuzz/scratch_store.h"

static struct job_list jobs = STAILQ_HEAD_INITIALIZER(jobs);

static void send_away(struct job *job)
{
    STAILQ_INSERT_TAIL(&jobs, job, in_transit);
}

static void run_jobs(struct session *session)
{
    while (!STAILQ_EMPTY(&jobs)) {
        struct job *job = STAILQ_FIRST(&jobs);
        STAILQ_REMOVE_HEAD(&jobs, in_transit);
        store_reader_rest(session->loop->reader);
        if (job->state == JOB_WRITING)
            scratch_write(&job->write);
        else
            scratch_read(&job->read);
        session_take_back(session, job, 0);
    }
}

static void check_replies(struct buffer *out)
{
    struct decoder decoder = {0};
    while (buffer_size(out) > 0) {
        size_t size = frame_size(buffer_bytes(out));
        Rankd__Response *response = frame_decode(&decoder, &rankd__response__descriptor,
                                                 buffer_bytes(out) + FRAME_HEADER_BYTES, size);
        assert(response && size <= FRAME_BYTES_MAX);
        /* No request may leave the store in a state that it cannot read. */
        assert(response->result_case != RANKD__RESPONSE__RESULT_ERROR ||
               response->error->code != RANKD__ERROR__CODE__DAMAGED);
        buffer_consume(out, FRAME_HEADER_BYTES + size);
    }
    decoder_clear(&decoder);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static struct service service = {.threads = 1, .tokens.lock = PTHREAD_MUTEX_INITIALIZER};
    static struct loop_state loop = {&service, service.counters, .send_away = send_away};
    static void *parser;
    if (!service.store) {
        service.store = scratch_store();
        service.budget = store_budget(service.store);
        loop.reader = store_reader_new(service.store, 1 << 20);
        parser = protobuf_protocol.parser_new();
    }
    struct feed feed = {data, size};
    struct buffer in = {0};
    bool short_lengths = feed_take(&feed, 1) & 1;
    while (feed.size > 0) {
        size_t length = short_lengths ? feed_take(&feed, 1) : feed.size;
        length = min64(length, feed.size);
        assert(buffer_append(&in, (uint8_t[]){0, 0, 0, (uint8_t)length}, short_lengths ? 4 : 0));
        assert(buffer_append(&in, feed.data, length));
        feed = (struct feed){feed.data + length, feed.size - length};
    }

    struct session session;
    session_init(&session, &loop, &protobuf_protocol);
    for (size_t used = 1; used > 0; buffer_consume(&in, used)) {
        used = frames_serve(&session, parser, (struct bytes){buffer_bytes(&in), buffer_size(&in)},
                            size % 2 ? SECOND_NS : 0);
        run_jobs(&session);
        check_replies(&session.out);
    }
    while (!session_close(&session))
        run_jobs(&session);
    buffer_free(&in);
    store_reader_rest(loop.reader);
    scratch_empty();
    assert(service.budget->used_bytes == 0 && service.store->context.downloads == 0 &&
           service.store->scheduler.context.open_uploads == 0);
    return 0;
}
