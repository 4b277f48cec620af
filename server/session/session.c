#include "server/session/session.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include "server/log.h"
#include "server/protobuf/writes.h"

enum {
    WRITES_MAX = 256, /* Under way for one session. */
    WRITE_BYTES_MAX = 16 << 20,
    TURN_VALUES = BATCH_VALUES_MAX,
    FRAME_COST_VALUES = 8, /* What a frame costs of a turn, beside its values. */
    SMALL_FRAME_BYTES = 40 << 10,
};

enum route {
    ROUTE_HERE,
    ROUTE_BATCH,
    ROUTE_POOL,
    ROUTE_WRITER,
};

/* One call of session_consume. */
struct turn {
    uint64_t started_ns;
    size_t values;
};

void desk_init(struct desk *desk, struct service *service, struct counters *counters,
               void (*submit)(struct job *job), size_t held_bytes_max)
{
    desk->service = service;
    desk->counters = counters;
    desk->submit = submit;
    desk->held_bytes = 0;
    desk->held_bytes_max = held_bytes_max;
    desk->batch.request_count = desk->batch.value_count = 0;
    desk->decoder = (struct decoder){.spare = desk->spare, .spare_bytes = sizeof desk->spare};
    reader_init(&desk->reader, service->store);
}

void desk_free(struct desk *desk)
{
    decoder_clear(&desk->decoder);
    reader_free(&desk->reader);
}

void session_init(struct session *session, struct desk *desk, void *owner)
{
    *session = (struct session){.desk = desk, .owner = owner};
    session->access = desk->service->tokens.count ? ACCESS_NONE : ACCESS_WRITE;
}

/* A reply that cannot be made would put all later ones out of step. */
static void check_replied(struct session *session, bool replied)
{
    if (!replied)
        session->state = SESSION_ENDED;
}

static void count_errors(struct session *session, Rankd__Error__Code code, const char *text,
                         uint64_t count)
{
    bool servers_fault = code == RANKD__ERROR__CODE__DAMAGED ||
                         code == RANKD__ERROR__CODE__SYSTEM || code == RANKD__ERROR__CODE__FULL;
    counter_add(&session->desk->counters->errors[code], count);
    log_line(servers_fault ? LEVEL_ERROR : LEVEL_DEBUG, "refused: %s", text);
}

static void refuse(struct session *session, uint64_t id, Rankd__Error__Code code, const char *text)
{
    count_errors(session, code, text, 1);
    check_replied(session, reply_error(&session->out, id, code, text));
}

static void count_requests(struct session *session, unsigned command, uint64_t started_ns,
                           uint64_t count)
{
    histogram_add(&session->desk->counters->requests[command], service_now_ns() - started_ns,
                  count);
}

static void answer_batch(struct session *session, const struct turn *turn)
{
    struct batch *batch = &session->desk->batch;
    size_t requests = batch->request_count;
    struct fault fault;
    if (requests == 0)
        return;
    counter_add(&session->desk->counters->answers, batch->value_count);
    check_replied(session, batch_answer(batch, &session->out, &fault));
    if (fault.kind)
        count_errors(session, reply_code_of(&fault), fault.text, requests);
    count_requests(session, RANKD__REQUEST__COMMAND_QUERY, turn->started_ns, requests);
}

void session_end(struct session *session, Rankd__Error__Code code, const char *format, ...)
{
    char text[256];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    refuse(session, 0, code, text);
    session->state = SESSION_ENDED;
}

static enum route route_of(const struct session *session, const Rankd__Request *request)
{
    if (!request || session->access == ACCESS_NONE)
        return ROUTE_HERE;
    switch (request->command_case) {
    case RANKD__REQUEST__COMMAND_QUERY:
        return request->query->n_values <= BATCH_VALUES_MAX ? ROUTE_BATCH : ROUTE_POOL;
    case RANKD__REQUEST__COMMAND_STAT:
    case RANKD__REQUEST__COMMAND_LIST:
    case RANKD__REQUEST__COMMAND_VERIFY:
    case RANKD__REQUEST__COMMAND_EXPORT_VECTOR:
    case RANKD__REQUEST__COMMAND_BACKUP:
    case RANKD__REQUEST__COMMAND_NEXT:
        return ROUTE_POOL;
    case RANKD__REQUEST__COMMAND_BUILD:
    case RANKD__REQUEST__COMMAND_APPEND:
    case RANKD__REQUEST__COMMAND_FEED:
    case RANKD__REQUEST__COMMAND_SET:
    case RANKD__REQUEST__COMMAND_CLEAR:
    case RANKD__REQUEST__COMMAND_COMBINE:
    case RANKD__REQUEST__COMMAND_RENAME:
    case RANKD__REQUEST__COMMAND_REMOVE:
        return session->access == ACCESS_WRITE ? ROUTE_WRITER : ROUTE_HERE;
    case RANKD__REQUEST__COMMAND_ABORT:
        return session->uploading ? ROUTE_WRITER : ROUTE_HERE;
    default:
        return ROUTE_HERE;
    }
}

static void serve_here(struct session *session, Rankd__Request *request)
{
    struct desk *desk = session->desk;
    struct fault fault;
    bool authenticates = request->command_case == RANKD__REQUEST__COMMAND_AUTHENTICATE;
    if (authenticates && session->uploading) { /* A feed that was denied would leave a hole. */
        refuse(session, request->id, RANKD__ERROR__CODE__INVALID,
               "the token cannot change during an upload");
        return;
    }
    if (authenticates)
        session->access = tokens_check(&desk->service->tokens, request->authenticate->token.data,
                                       request->authenticate->token.len);
    if (session->access == ACCESS_NONE) {
        refuse(session, request->id, RANKD__ERROR__CODE__AUTH,
               authenticates ? "the token is not valid" : "this server needs a token");
        session->state = SESSION_ENDED;
        return;
    }
    switch (request->command_case) {
    case RANKD__REQUEST__COMMAND_ABORT:
    case RANKD__REQUEST__COMMAND_AUTHENTICATE:
    case RANKD__REQUEST__COMMAND_PING:
        check_replied(session, reply_done(&session->out, request->id));
        break;
    case RANKD__REQUEST__COMMAND_INFO:
        if (!reads_serve(desk->service, &desk->reader, request, &session->out, &fault))
            refuse(session, request->id, reply_code_of(&fault), fault.text);
        break;
    case RANKD__REQUEST__COMMAND__NOT_SET:
        refuse(session, request->id, RANKD__ERROR__CODE__UNSUPPORTED,
               "the request has no command that this server knows");
        break;
    default:
        refuse(session, request->id, RANKD__ERROR__CODE__DENIED, "the token only allows reading");
    }
}

static bool is_upload(Rankd__Request__CommandCase command)
{
    return command == RANKD__REQUEST__COMMAND_BUILD || command == RANKD__REQUEST__COMMAND_APPEND ||
           command == RANKD__REQUEST__COMMAND_FEED;
}

/* A write that is refused here still goes to the writer, to keep its place among the replies. If it
 * is a chunk, it goes as an abort, since the upload would have a hole. */
static void prepare_write(struct session *session, struct job *job)
{
    struct write *write = &job->write;
    write->origin = &session->origin;
    if (!writes_translate(job->request, &session->upload_name, write, &job->sources, &job->refusal))
        write->kind = is_upload(job->request->command_case) ? WRITE_ABORT : WRITE_NOTHING;
    if (write->kind == WRITE_UPLOAD || write->kind == WRITE_ABORT)
        session->uploading = write->kind == WRITE_UPLOAD && !write->upload.last;
    if (session->uploading && write->kind == WRITE_UPLOAD)
        session->upload_name = write->name;
    if (write->kind == WRITE_COMBINE)
        job->held_bytes += write->combine.count * sizeof *job->sources;
}

static void submit(struct session *session, struct job *job)
{
    job->owner = session->owner;
    session->jobs++;
    session->job_bytes += job->held_bytes;
    session->reading = !job->is_write;
    session->desk->held_bytes += job->held_bytes;
    session->desk->submit(job);
}

/* The job needs a request that lasts, so one in the desk's spare memory is decoded again. */
static bool start_job(struct session *session, const struct turn *turn, bool is_write,
                      Rankd__Request *request, struct decoder *decoder, const uint8_t *bytes,
                      size_t size)
{
    struct desk *desk = session->desk;
    if (is_upload(request->command_case) && !session->farewell &&
        !(session->farewell = calloc(1, sizeof *session->farewell)))
        return false;
    struct job *job = calloc(1, sizeof *job);
    if (!job)
        return false;
    if (decoder->spare) {
        job->request = frame_decode(&job->decoder, &rankd__request__descriptor, bytes, size);
    } else {
        job->request = request;
        job->decoder = *decoder;
        *decoder = (struct decoder){0};
    }
    if (!job->request) {
        job_free(job);
        return false;
    }
    job->is_write = is_write;
    job->started_ns = turn->started_ns;
    job->held_bytes = sizeof *job + job->decoder.heap_bytes;
    job->service = desk->service;
    job->download = &session->download;
    if (is_write)
        prepare_write(session, job);
    submit(session, job);
    return true;
}

static bool takes_more_writes(const struct session *session)
{
    const struct desk *desk = session->desk;
    return !session->reading && session->jobs < WRITES_MAX &&
           session->job_bytes < WRITE_BYTES_MAX && desk->held_bytes < desk->held_bytes_max / 2;
}

static void add_to_batch(struct session *session, struct turn *turn, const Rankd__Request *request)
{
    struct desk *desk = session->desk;
    struct fault fault;
    if (!batch_takes(&desk->batch, request->query))
        answer_batch(session, turn);
    turn->values += request->query->n_values;
    if (batch_add(&desk->batch, &desk->reader, request->id, request->query, &fault))
        return;
    answer_batch(session, turn);
    refuse(session, request->id, reply_code_of(&fault), fault.text);
    count_requests(session, RANKD__REQUEST__COMMAND_QUERY, turn->started_ns, 1);
}

/* False if the frame must wait for the session's jobs. */
static bool serve_frame(struct session *session, struct turn *turn, struct decoder *decoder,
                        const uint8_t *bytes, size_t size)
{
    Rankd__Request *request = frame_decode(decoder, &rankd__request__descriptor, bytes, size);
    enum route route = route_of(session, request);
    if (session->jobs > 0 && route != ROUTE_WRITER)
        return false;
    if (route == ROUTE_BATCH) {
        add_to_batch(session, turn, request);
        return true;
    }
    answer_batch(session, turn);
    if (!request) {
        session_end(session,
                    decoder->exhausted ? RANKD__ERROR__CODE__LIMIT : RANKD__ERROR__CODE__MALFORMED,
                    decoder->exhausted
                        ? "decoding the frame takes too much memory; pack its repeated fields"
                        : "the frame is not a rankd.Request");
        return true;
    }
    if (request->command_case == RANKD__REQUEST__COMMAND_ABORT) {
        if (session->jobs > 0)
            return false;
        download_close(&session->download, session->desk->service);
    }
    if (route == ROUTE_HERE) {
        serve_here(session, request);
        count_requests(session, request->command_case, turn->started_ns, 1);
    } else if (session->jobs == 0 && size > SESSION_STRANGER_BYTES_MAX &&
               session->desk->held_bytes > session->desk->held_bytes_max - size) {
        session_end(session, RANKD__ERROR__CODE__LIMIT, SESSION_NO_ROOM);
    } else if (!start_job(session, turn, route == ROUTE_WRITER, request, decoder, bytes, size)) {
        if (session->jobs > 0)
            return false;
        session_end(session, RANKD__ERROR__CODE__SYSTEM, "the server is out of memory");
    }
    return true;
}

/* Serves the frame at `bytes` and returns its size, or sets the state that says why not. */
static size_t serve_next(struct session *session, struct turn *turn, const uint8_t *bytes,
                         size_t size)
{
    bool stranger = session->access == ACCESS_NONE;
    size_t message_bytes = size >= FRAME_HEADER_BYTES ? frame_size(bytes) : 0;
    bool too_large = message_bytes > (stranger ? SESSION_STRANGER_BYTES_MAX : FRAME_BYTES_MAX);
    if (!too_large && size < FRAME_HEADER_BYTES + message_bytes)
        return 0;
    if (session->jobs > 0 && (too_large || session->waits_for_all || !takes_more_writes(session))) {
        session->state = SESSION_WAITING;
        return 0;
    }
    if (too_large) {
        answer_batch(session, turn);
        if (stranger)
            session_end(session, RANKD__ERROR__CODE__AUTH, "this server needs a token");
        else
            session_end(session, RANKD__ERROR__CODE__LIMIT, "a frame has at most %d bytes, not %zu",
                        FRAME_BYTES_MAX, message_bytes);
        return 0;
    }
    if (turn->values >= TURN_VALUES || buffer_size(&session->out) >= SESSION_UNSENT_BYTES_MAX) {
        session->state = SESSION_YIELDED;
        return 0;
    }

    struct decoder own = {0};
    turn->values += FRAME_COST_VALUES + message_bytes / 1024;
    session->waits_for_all = !serve_frame(
        session, turn, message_bytes <= SMALL_FRAME_BYTES ? &session->desk->decoder : &own,
        bytes + FRAME_HEADER_BYTES, message_bytes);
    decoder_clear(&own);
    if (session->waits_for_all && session->state != SESSION_ENDED)
        session->state = SESSION_WAITING;
    return session->waits_for_all ? 0 : FRAME_HEADER_BYTES + message_bytes;
}

size_t session_consume(struct session *session, const uint8_t *bytes, size_t size)
{
    if (session->state == SESSION_ENDED)
        return 0;
    session->state = SESSION_HUNGRY;
    if (size == 0)
        return 0;
    struct turn turn = {service_now_ns(), 0};
    size_t used = 0;
    for (size_t step = 1; step > 0 && session->state == SESSION_HUNGRY; used += step)
        step = serve_next(session, &turn, bytes + used, size - used);
    answer_batch(session, &turn);
    return used;
}

static void reply_to_job(struct session *session, struct job *job)
{
    const struct write *write = &job->write;
    const struct fault *fault = job->refusal.kind ? &job->refusal : &write->fault;
    uint64_t id = job->request->id;
    if (fault->kind) {
        refuse(session, id, reply_code_of(fault), fault->text);
    } else if (job->is_write) {
        bool unfinished =
            write->kind == WRITE_ABORT || (write->kind == WRITE_UPLOAD && !write->upload.last);
        check_replied(session, unfinished
                                   ? reply_done(&session->out, id)
                                   : reply_summary(&session->out, id, write->length, write->ones));
    } else if (buffer_size(&session->out) == 0) {
        buffer_free(&session->out);
        session->out = job->reply;
        job->reply = (struct buffer){0};
    } else {
        check_replied(session, buffer_append(&session->out, buffer_bytes(&job->reply),
                                             buffer_size(&job->reply)));
    }
    if (job->request->command_case == RANKD__REQUEST__COMMAND_QUERY && !fault->kind)
        counter_add(&session->desk->counters->answers, job->request->query->n_values);
    count_requests(session, job->request->command_case, job->started_ns, 1);
}

void session_finish(struct session *session, struct job *job)
{
    session->jobs--;
    session->job_bytes -= job->held_bytes;
    session->desk->held_bytes -= job->held_bytes;
    if (job->write.kind == WRITE_UPLOAD)
        session->upload_used_ns = service_now_ns();
    if (job->write.kind == WRITE_UPLOAD && job->write.fault.kind && session->jobs == 0)
        session->uploading = false;
    if (job->request && session->state != SESSION_ENDED)
        reply_to_job(session, job);
    job_free(job);
}

bool session_close(struct session *session)
{
    session->state = SESSION_ENDED;
    session->origin.gone = true;
    buffer_free(&session->out);
    if (session->jobs > 0)
        return false;
    download_close(&session->download, session->desk->service);
    struct job *farewell = session->farewell;
    session->farewell = NULL;
    if (!session->uploading) {
        free(farewell);
        return true;
    }
    session->uploading = false;
    farewell->is_write = true;
    farewell->write.kind = WRITE_ABORT;
    farewell->write.origin = &session->origin;
    submit(session, farewell);
    return false;
}
