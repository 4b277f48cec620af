#include "server/session/session.h"

#include "server/session/access.h"
#include "server/session/replies.h"
#include "server/session/route.h"

enum {
    WRITES_MAX = 256, /* Under way for one session. */
    WRITE_BYTES_MAX = 16 << 20,
    UNSENT_BYTES_MAX = 64 << 10,
    BYTES_MAX_WITHOUT_TOKEN = 1024,
};

void session_init(struct session *session, struct loop_state *loop, const struct protocol *protocol)
{
    *session = (struct session){
        .loop = loop, .protocol = protocol, .grant = tokens_first_grant(&loop->service->tokens)};
    STAILQ_INIT(&session->jobs);
}

bool session_takes_more(const struct session *session)
{
    if (session->takes_none || buffer_size(&session->out) >= UNSENT_BYTES_MAX)
        return false;
    if (session->job_count == 0)
        return true;
    bool has_only_writes =
        !session->next_waiting && STAILQ_FIRST(&session->jobs)->state == JOB_WRITING;
    return has_only_writes && session->job_count < WRITES_MAX &&
           session->job_bytes < WRITE_BYTES_MAX &&
           budget_is_below(session->loop->service->budget, BUDGET_READ_AHEAD);
}

size_t session_request_bytes_max(const struct session *session)
{
    return session->grant.access == ACCESS_NONE ? BYTES_MAX_WITHOUT_TOKEN : SIZE_MAX;
}

/* Without memory for a job there is none for a reason either, so the session just ends. */
static void add_job(struct session *session, struct job *job)
{
    if (!job) {
        session->takes_none = session->ended = true;
        return;
    }
    STAILQ_INSERT_TAIL(&session->jobs, job, in_session);
    if (!session->next_waiting)
        session->next_waiting = job;
    session->job_count++;
    budget_set(session->loop->service->budget, &session->job_bytes,
               session->job_bytes + job->held_bytes);
}

static void reply_to(struct session *session, struct job *job)
{
    struct reply reply = job_reply(job);
    if (!reply.fault && reply.result->kind == RESULT_INFO)
        service_describe(session->loop->service, &job->read.result.info);
    replies_add(session, &reply);
    if (!job->ends_session) {
        bool answers = !reply.fault && job->asked == COMMAND_QUERY;
        replies_count(session, job->asked, job->arrived_ns, 1,
                      answers ? job->command.query.count : 0);
    }
    if (job->ends_session ||
        (reply.fault && (reply.fault->kind == FAULT_AUTH || reply.fault->kind == FAULT_TIMEOUT)))
        session->takes_none = session->ended = true;
}

static void note_transfers(struct session *session, const struct job *job)
{
    if (job->asked == COMMAND_EXPORT || job->asked == COMMAND_BACKUP || job->asked == COMMAND_NEXT)
        session->download_used_ns = clock_tick_ns();
    if (job->has != JOB_HAS_WRITE || !command_uploads(job->command.kind))
        return;
    session->upload_used_ns = clock_tick_ns();
    if (job->write.fault.kind != FAULT_NONE && session->job_count == 1)
        session->uploading = false; /* The store has closed it, and no new one is on its way. */
}

static void finish_first(struct session *session)
{
    struct job *job = STAILQ_FIRST(&session->jobs);
    if (!session->ended)
        reply_to(session, job);
    note_transfers(session, job);
    STAILQ_REMOVE_HEAD(&session->jobs, in_session);
    session->job_count--;
    budget_set(session->loop->service->budget, &session->job_bytes,
               session->job_bytes - job->held_bytes);
    job_free(job);
}

static bool may_start(const struct session *session, const struct job *job)
{
    const struct job *first = STAILQ_FIRST(&session->jobs);
    return job == first || (first->state == JOB_WRITING && route_follows_writes(session, job));
}

/* Replies to the jobs that are over and starts those that wait, as far as their order allows. */
static void advance(struct session *session)
{
    while (session->job_count > 0) {
        struct job *job = session->next_waiting;
        if (STAILQ_FIRST(&session->jobs)->state == JOB_OVER) {
            finish_first(session);
        } else if (job && may_start(session, job)) {
            session->next_waiting = STAILQ_NEXT(job, in_session);
            if (session->ended)
                job->state = JOB_OVER;
            else
                route_start(session, job);
        } else {
            break;
        }
    }
}

static void reply_to_members(struct session *session, const struct batch *batch,
                             const struct fault *fault)
{
    struct result result;
    for (size_t i = 0; i < batch->member_count; i++) {
        batch_result(batch, i, &result);
        replies_add(session, &(struct reply){batch->members[i].id, fault, &result});
    }
    replies_count(session, COMMAND_QUERY, session->loop->turn_started_ns, batch->member_count,
                  fault ? 0 : batch->query.query.count);
}

static void answer_batch(struct session *session)
{
    struct loop_state *loop = session->loop;
    struct batch *batch = &loop->batch;
    if (batch->member_count == 0)
        return;
    struct read read = {.command = &batch->query, .answers = batch->answers};
    enum read_state state = route_try_here(loop, &read);
    store_read_end(&read);
    if (state == READ_DONE || (state == READ_FAILED && batch->member_count == 1)) {
        reply_to_members(session, batch, state == READ_DONE ? NULL : &read.fault);
    } else {
        for (size_t i = 0; i < batch->member_count; i++) {
            struct request request = batch_request(batch, i);
            add_job(session, job_new(&request, loop->turn_started_ns));
        }
    }
    batch->member_count = 0;
    advance(session);
}

static void start_clock(struct loop_state *loop, uint64_t work_ns)
{
    loop->turn_started_ns = clock_now_ns();
    loop->turn_stop_ns = loop->turn_started_ns + work_ns;
}

void session_begin_turn(struct session *session, uint64_t work_ns)
{
    start_clock(session->loop, work_ns);
    session_check_token(session);
}

void session_take(struct session *session, const struct request *request)
{
    struct batch *batch = &session->loop->batch;
    bool suits_batch = batch_suits(request) && session->grant.access != ACCESS_NONE;
    if (!suits_batch || !batch_takes(batch, request))
        answer_batch(session);
    if (suits_batch && session->job_count == 0) {
        batch_add(batch, request);
        request_memory_free(&request->memory);
        return;
    }
    add_job(session, job_new(request, session->loop->turn_started_ns));
    advance(session);
}

void session_end_turn(struct session *session)
{
    answer_batch(session);
}

void session_take_back(struct session *session, struct job *job, uint64_t work_ns)
{
    start_clock(session->loop, work_ns);
    job->state = JOB_OVER;
    advance(session);
}

void session_end(struct session *session, const struct fault *fault)
{
    answer_batch(session);
    if (session->takes_none)
        return;
    session->takes_none = true;
    struct job *job = job_new(&(struct request){.refusal = fault}, 0);
    if (job)
        job->ends_session = true;
    add_job(session, job);
    advance(session);
}

bool session_check_token(struct session *session)
{
    struct fault fault;
    if (access_still_holds(session, &fault))
        return true;
    session_end(session, &fault);
    return false;
}

/* It skips the check of access, since the token may be what has ended the session. */
static void abort_upload(struct session *session)
{
    struct job *job = session->upload_cleanup;
    session->upload_cleanup = NULL;
    add_job(session, job);
    session->next_waiting = NULL;
    route_start_write(session, job);
}

bool session_close(struct session *session)
{
    session->takes_none = session->ended = true;
    session->abandoned = true;
    buffer_free(&session->out);
    if (session->origin)
        store_origin_abandon(session->origin);
    if (session->job_count > 0)
        return false;
    store_download_close(&session->download);
    if (session->uploading) {
        abort_upload(session);
        return false;
    }
    if (session->upload_cleanup)
        job_free(session->upload_cleanup);
    store_origin_free(session->origin);
    session->upload_cleanup = NULL;
    session->origin = NULL;
    return true;
}
