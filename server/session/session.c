#include "server/session/session.h"

#include "server/session/access.h"
#include "server/session/replies.h"
#include "server/session/route.h"
#include "server/session/steer.h"

enum {
    JOBS_MAX = 256, /* Under way for one session. */
    JOB_BYTES_MAX = 16 << 20,
    SMALL_JOB_BYTES = 8 << 10,
    UNSENT_BYTES_MAX = 64 << 10,
    BYTES_MAX_WITHOUT_TOKEN = 1024,
};

void session_init(struct session *session, struct loop_state *loop, const struct protocol *protocol)
{
    *session = (struct session){
        .loop = loop, .protocol = protocol, .grant = tokens_first_grant(&loop->service->tokens)};
    STAILQ_INIT(&session->jobs);
    session->peer = protocol->peer_new(loop->service, &session->grant);
    if (!session->peer)
        session_mark_ended(session);
}

size_t session_gathered_bytes(const struct session *session)
{
    return session->peer && session->protocol->peer_bytes
               ? session->protocol->peer_bytes(session->peer)
               : 0;
}

static bool has_room_for_replies(const struct session *session)
{
    return buffer_size(&session->out) < UNSENT_BYTES_MAX ||
           (session->piles_replies &&
            budget_is_below(session->loop->service->budget, BUDGET_GATHERING));
}

bool session_takes_more(const struct session *session)
{
    if (session->takes_none || !has_room_for_replies(session))
        return false;
    if (session->job_count == 0)
        return true;
    bool have_all_started = !session->next_waiting && route_leads(STAILQ_FIRST(&session->jobs));
    return have_all_started && !session->last_replies_much && session->job_count < JOBS_MAX &&
           session->job_bytes < JOB_BYTES_MAX &&
           budget_is_below(session->loop->service->budget, BUDGET_READ_AHEAD);
}

/* While a read is with the pool, the download is that thread's. */
bool session_is_in_transfer(const struct session *session)
{
    bool is_reading = session->job_count > 0 && STAILQ_FIRST(&session->jobs)->state == JOB_READING;
    return session->uploading || session->forwarded_download || (!is_reading && session->download);
}

size_t session_request_bytes_max(const struct session *session)
{
    return session->grant.access == ACCESS_NONE ? BYTES_MAX_WITHOUT_TOKEN : SIZE_MAX;
}

/* Without memory for a job there is none for a reason either, so the session just ends. */
static void add_job(struct session *session, struct job *job)
{
    if (!job) {
        session_mark_ended(session);
        return;
    }
    STAILQ_INSERT_TAIL(&session->jobs, job, in_session);
    if (!session->next_waiting)
        session->next_waiting = job;
    session->job_count++;
    session->last_replies_much =
        job->command.kind == COMMAND_WRITE_SCRIPT && job->command.script.replies_much;
    budget_set(session->loop->service->budget, &session->job_bytes,
               session->job_bytes + job->held_bytes);
}

static void reply_to(struct session *session, struct job *job)
{
    struct reply reply = job_reply(job);
    if (!reply.fault && job->has == JOB_HAS_READ && reply.result->kind == RESULT_INFO)
        service_describe(session->loop->service, &job->read.result.info);
    replies_add(session, &reply);
    if (!job->ends_session) {
        bool answers = !reply.fault && job->asked == COMMAND_QUERY;
        replies_count(session, job->asked, job->arrived_ns, 1,
                      answers ? job->command.query.count : 0);
    }
    enum fault_kind failure = reply.fault ? reply.fault->kind : FAULT_NONE;
    if (job->ends_session || failure == FAULT_TIMEOUT ||
        (failure == FAULT_AUTH && !session->protocol->survives_wrong_token))
        session_mark_ended(session);
}

static void note_transfers(struct session *session, const struct job *job)
{
    if (command_downloads(job->asked))
        session->download_used_ns = clock_tick_ns();
    if (job->has != JOB_HAS_WRITE || (!command_uploads(job->command.kind) && !job->staging))
        return;
    session->upload_used_ns = clock_tick_ns();
    if (job->command.kind == COMMAND_STAGE && job->command.upload.staging.is_first)
        session->is_opening_upload = false;
    if (job->write.fault.kind != FAULT_NONE && session->job_count == 1) {
        session->uploading = false; /* The store has closed it, and no new one is on its way. */
        staging_let_go(&session->staging);
    }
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
    budget_set(&session->loop->service->names, &job->names_bytes, 0);
    job_free(job);
}

static struct job *first_waiting_from(struct job *job)
{
    while (job && job->state != JOB_WAITING)
        job = STAILQ_NEXT(job, in_session);
    return job;
}

/* The first job was sent by a map that was out of date, and so were all that went with it. */
static void start_over(struct session *session)
{
    struct job *first = STAILQ_FIRST(&session->jobs);
    for (struct job *job = first; job; job = STAILQ_NEXT(job, in_session))
        if (job->state == JOB_OVER && route_must_repeat(job))
            route_rewind(session, job);
    first->is_misled = true;
    session->next_waiting = first;
}

/* Replies to the jobs that are over and starts those that wait, as far as their order allows. */
static void advance(struct session *session)
{
    while (session->job_count > 0) {
        const struct job *first = STAILQ_FIRST(&session->jobs);
        struct job *job = session->next_waiting;
        if (first->state == JOB_OVER && !route_must_repeat(first)) {
            finish_first(session);
        } else if (first->state == JOB_OVER && session->away_count == 0) {
            start_over(session);
        } else if (job && (job == first || route_follows(session, job))) {
            session->next_waiting = first_waiting_from(STAILQ_NEXT(job, in_session));
            if (session->ended)
                job->state = JOB_OVER;
            else
                route_start(session, job);
        } else {
            break;
        }
    }
}

static void reply_to_members(const struct batch *batch, const struct fault *fault)
{
    struct result result = {0};
    for (size_t i = 0; i < batch->member_count; i++) {
        batch_result(batch, i, &result);
        replies_add(batch->members[i].session,
                    &(struct reply){batch->members[i].id, fault, &result, 0});
    }
    replies_count(batch->members[0].session, COMMAND_QUERY, batch->started_ns, batch->member_count,
                  fault ? 0 : batch->command.query.count);
}

/* A failure may be due to any one member, so several members then go on as jobs. So do all if the
 * read has paused, or must go to another shard. */
static void answer_batch(struct loop_state *loop)
{
    struct batch *batch = &loop->batch;
    size_t count = batch->member_count;
    if (count == 0)
        return;
    batch->command.now_ms = service_date_ms(loop->service);
    struct read read = {.command = &batch->command, .answers = batch->answers};
    enum read_state state = route_try_here(loop, &read);
    store_read_end(&read);
    if (state == READ_DONE ||
        (state == READ_FAILED && count == 1 && read.fault.kind != FAULT_MOVED)) {
        reply_to_members(batch, state == READ_DONE ? NULL : &read.fault);
    } else {
        for (size_t i = 0; i < count; i++) {
            struct request request = batch_request(batch, i);
            add_job(batch->members[i].session, job_new(&request, batch->started_ns));
        }
    }
    batch->member_count = 0;
    for (size_t i = 0; i < count; i++) {
        struct session *session = batch->members[i].session;
        if (session->is_in_batch)
            advance(session);
        session->is_in_batch = false;
    }
}

static void leave_batch(struct session *session)
{
    if (session->is_in_batch)
        answer_batch(session->loop);
}

static void start_turn(struct loop_state *loop, uint64_t work_ns)
{
    if (loop->service->replication)
        map_holder_follow(&loop->service->replication->maps, &loop->map);
    loop->turn_started_ns = clock_now_ns();
    loop->turn_stop_ns = loop->turn_started_ns + work_ns;
}

void session_begin_turn(struct session *session, uint64_t work_ns)
{
    start_turn(session->loop, work_ns);
    session_check_token(session);
}

/* Room was found for twice the frame, but a list of short names takes many times that. */
static struct job *job_within_budget(const struct session *session, const struct request *request)
{
    struct job *job = job_new(request, session->loop->turn_started_ns);
    if (!job || job->held_bytes <= 2 * request->frame_bytes + SMALL_JOB_BYTES ||
        budget_try(&session->loop->service->names, &job->names_bytes, job->held_bytes,
                   BUDGET_NAMES))
        return job;
    job_free(job);
    struct fault fault;
    fault_set(&fault, FAULT_LIMIT, "%d MiB of requests with many names are under way already",
              BUDGET_NAMES >> 20);
    return job_new(&(struct request){.id = request->id,
                                     .command.kind = request->command.kind,
                                     .refusal = &fault},
                   session->loop->turn_started_ns);
}

/* Whether it is a small query that this loop can answer now. In a cluster, it sets *serial. */
static bool may_be_batched(const struct session *session, const struct request *request,
                           uint64_t *serial)
{
    if (!batch_suits(request) || session->grant.access == ACCESS_NONE ||
        !route_may_read(session, request->freshness))
        return false;
    if (session->loop->service->replication)
        return steer_query_here(session->loop, request, serial);
    return request->aim.shard.size == 0;
}

void session_take(struct session *session, const struct request *request)
{
    struct batch *batch = &session->loop->batch;
    uint64_t serial = 0;
    bool suits_batch = may_be_batched(session, request, &serial);
    if (!suits_batch)
        leave_batch(session);
    else if (!batch_takes(batch, request, serial))
        answer_batch(session->loop);
    if (suits_batch && session->job_count == 0) {
        if (batch->member_count == 0)
            batch->started_ns = session->loop->turn_started_ns;
        batch_add(batch, session, request, serial);
        session->is_in_batch = true;
        request_memory_free(&request->memory);
        return;
    }
    add_job(session, job_within_budget(session, request));
    if (request->is_last)
        session->takes_none = true;
    advance(session);
}

void session_settle(struct session *session, uint64_t work_ns)
{
    if (session->is_in_batch)
        start_turn(session->loop, work_ns);
    leave_batch(session);
}

void session_take_back(struct session *session, struct job *job, uint64_t work_ns)
{
    start_turn(session->loop, work_ns);
    session->away_count--;
    route_resume(session, job);
    advance(session);
}

void session_end(struct session *session, const struct fault *fault)
{
    leave_batch(session);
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
    leave_batch(session);
    session_mark_ended(session);
    session->abandoned = true;
    buffer_free(&session->out);
    if (session->origin)
        store_origin_abandon(session->origin);
    if (session->job_count > 0)
        return false;
    route_close_download(session);
    if (session->loop->service->replication)
        route_let_upload_go(session);
    if (session->uploading) {
        abort_upload(session);
        return false;
    }
    if (session->upload_cleanup)
        job_free(session->upload_cleanup);
    store_origin_free(session->origin);
    if (session->peer)
        session->protocol->peer_free(session->peer);
    session->upload_cleanup = NULL;
    session->origin = NULL;
    session->peer = NULL;
    return true;
}
