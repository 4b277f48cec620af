/* Frames and requests, through a real session and store. With an odd first byte, each frame's
 * length is a single byte, which mutation keeps in step more often than four. */
#include "server/session/session.h"
#include "tests/fuzz/scratch_store.h"

static struct write_queue jobs;

static void submit(struct job *job)
{
    write_queue_push(&jobs, &job->write);
}

static void run_jobs(struct session *session)
{
    while (jobs.first) {
        struct job *job = job_of(write_queue_pop(&jobs));
        if (job->is_write)
            scratch_write(&job->write);
        else
            job_read(job, &session->desk->reader);
        reader_release_stale(&session->desk->reader);
        session_finish(session, job);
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
    static struct service service = {.threads = 1};
    static struct desk desk;
    if (!service.store) {
        service.store = scratch_store();
        desk_init(&desk, &service, service.counters, submit, 48 << 20);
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
    session_init(&session, &desk, NULL);
    do {
        buffer_consume(&in, session_consume(&session, buffer_bytes(&in), buffer_size(&in)));
        run_jobs(&session);
        check_replies(&session.out);
    } while (session.state == SESSION_WAITING || session.state == SESSION_YIELDED);
    while (!session_close(&session))
        run_jobs(&session);
    buffer_free(&in);
    scratch_empty();
    assert(desk.held_bytes == 0 && service.downloads == 0 && service.store->open_uploads == 0);
    return 0;
}
