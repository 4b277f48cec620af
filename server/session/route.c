#include "server/session/route.h"

#include <stdlib.h>

#include "server/session/access.h"
#include "server/session/steer.h"

static bool follows_in_cluster(const struct session *session, const struct job *job)
{
    struct fault unused;
    struct course course = steer(session, job, &unused);
    if (session->is_opening_upload || !service_logs(session->loop->service, &job->command))
        return false;
    return course.way == session->course.way &&
           (course.serial == session->course.serial || course.serial == 0);
}

bool route_follows(const struct session *session, const struct job *job)
{
    const struct job *first = STAILQ_FIRST(&session->jobs);
    bool writes = command_writes(job->command.kind);
    if (!route_leads(first) || job->refusal.kind != FAULT_NONE || job->ends_session)
        return false;
    if (first->state == JOB_FORWARDING_READ)
        return !writes && steer_behind_reads(session, job).way == WAY_COURIER;
    return writes && session->grant.access == ACCESS_WRITE &&
           (!session->loop->service->replication || follows_in_cluster(session, job));
}

static void send_away(struct session *session, struct job *job, enum job_state state)
{
    job->state = state;
    job->session = session;
    job->mailbox = session->loop->mailbox;
    job->abandoned = &session->abandoned;
    session->away_count++;
    session->loop->send_away(job);
}

static bool prepare_to_write(struct session *session, bool leaves_upload_open)
{
    if (!session->origin)
        session->origin = store_origin_new();
    if (leaves_upload_open && !session->upload_cleanup)
        session->upload_cleanup = job_new(&(struct request){.command.kind = COMMAND_ABORT}, 0);
    return session->origin && (!leaves_upload_open || session->upload_cleanup);
}

/* Later chunks must not follow a lost one. */
static bool end_without_memory(struct session *session, struct job *job)
{
    job->ends_session = session->takes_none = true;
    return fault_no_memory(&job->refusal);
}

/* In a cluster: makes a chunk into a stage, or lets an upload go for an abort; see staging.h. False
 * if nothing is left for the log to do. */
static bool stage(struct session *session, struct job *job)
{
    struct command *command = &job->command;
    bool more = command->kind != COMMAND_ABORT && command->upload.more;
    if (command->kind == COMMAND_FEED && !session->staging)
        return FAIL(&job->refusal, FAULT_INVALID, "no build or append is open on this connection");
    if (command->kind != COMMAND_FEED) {
        staging_let_go(&session->staging);
        session->staging =
            more ? staging_open(&session->loop->service->replication->stagings, command) : NULL;
        if (more && !session->staging)
            return end_without_memory(session, job);
        session->is_opening_upload = more;
    }
    job->staging = session->staging;
    if (job->staging)
        staging_convert(job->staging, command);
    if (!more)
        staging_let_go(&session->staging);
    session->uploading = more;
    return command->kind != COMMAND_ABORT;
}

static void ask_cluster(struct session *session, struct job *job, enum job_state state)
{
    job->log_origin = &session->log_origin;
    job->has = JOB_HAS_WRITE;
    job->write = (struct write){.command = &job->command};
    send_away(session, job, state);
}

void route_start_write(struct session *session, struct job *job)
{
    struct command *command = &job->command;
    bool uploads = command_uploads(command->kind);
    bool concerns_upload = uploads || command->kind == COMMAND_ABORT;
    bool leaves_upload_open = uploads && command->upload.more;
    if (service_logs(session->loop->service, command)) {
        if (!concerns_upload || stage(session, job))
            ask_cluster(session, job, JOB_WRITING);
        return;
    }
    if (!prepare_to_write(session, leaves_upload_open)) {
        end_without_memory(session, job);
        return;
    }
    if (concerns_upload)
        session->uploading = leaves_upload_open;
    job->has = JOB_HAS_WRITE;
    job->write = (struct write){
        .command = command, .origin = session->origin, .deadline_ns = job->deadline_ns};
    send_away(session, job, JOB_WRITING);
}

enum read_state route_try_here(struct loop_state *loop, struct read *read)
{
    return store_read(loop->reader, read, (struct pace){loop->turn_stop_ns, false});
}

bool route_may_read(const struct session *session, enum freshness freshness)
{
    const struct replication *replication = session->loop->service->replication;
    return !replication || session->has_looked || freshness == FRESHNESS_ANY ||
           (freshness == FRESHNESS_STALE && replication->applied > 0);
}

static void await_log(struct session *session, struct job *job)
{
    if (job->freshness == FRESHNESS_STALE)
        replication_lacks_data(&job->refusal);
    else
        send_away(session, job, JOB_AWAITING_LOG);
}

/* The pool starts over, so the try leaves the query's values as they are. */
static void start_read(struct session *session, struct job *job)
{
    struct loop_state *loop = session->loop;
    const struct command *command = &job->command;
    bool is_query = command->kind == COMMAND_QUERY;
    job->abandoned = &session->abandoned;
    if (job_gives_up(job))
        return;
    if (command->kind != COMMAND_NEXT && !route_may_read(session, job->freshness)) {
        await_log(session, job);
        return;
    }
    job->has = JOB_HAS_READ;
    job->read = (struct read){.command = command,
                              .answers = loop->batch.answers,
                              .download = &session->download,
                              .guests = job->hosted ? job->hosted->guests : NULL};
    bool answers_fit = !is_query || command->query.count <= BATCH_VALUES_MAX;
    bool may_try_here = answers_fit && clock_tick_ns() < loop->turn_stop_ns;
    if (may_try_here && route_try_here(loop, &job->read) != READ_PAUSED)
        return;
    store_read_end(&job->read);
    job->read.answers = is_query ? (uint64_t *)command->query.values : NULL; /* The job's own. */
    send_away(session, job, JOB_READING);
}

static void tell_status(struct replication *replication, struct job *job)
{
    job->roster = malloc(sizeof *job->roster);
    if (!job->roster) {
        fault_no_memory(&job->refusal);
        return;
    }
    replication->describe(replication, job->roster);
    job->has = JOB_HAS_WRITE;
    job->write = (struct write){.result = {RESULT_ROSTER, .roster = job->roster}};
}

static void tell_map(const struct session *session, struct job *job)
{
    job->map = map_hold(session->loop->map);
    job->has = JOB_HAS_WRITE;
    job->write = (struct write){.result = {RESULT_MAP, .shards = {job->map, "", 0}}};
    if (!job->map)
        replication_lacks_data(&job->refusal);
}

/* A server that is in no cluster is always ready. */
static void tell_readiness(const struct session *session, struct job *job)
{
    struct replication *replication = session->loop->service->replication;
    if (replication && replication->is_ready(replication, &job->refusal))
        job->map = map_hold(session->loop->map); /* So that the client learns of the shards. */
}

static void not_in_cluster(struct job *job)
{
    fault_set(&job->refusal, FAULT_INVALID, "this server is not in a cluster");
}

static void start_about_cluster(struct session *session, struct job *job)
{
    struct replication *replication = session->loop->service->replication;
    if (job->asked == COMMAND_READY)
        tell_readiness(session, job);
    else if (!replication)
        not_in_cluster(job);
    else if (job->asked == COMMAND_CLUSTER_STATUS)
        tell_status(replication, job);
    else if (job->asked == COMMAND_CLUSTER_MAP)
        tell_map(session, job);
    else
        ask_cluster(session, job, JOB_ASKING_CLUSTER);
}

static void close_link(const struct session *session, struct link **link)
{
    if (*link)
        session->loop->service->sharding->close_link(link);
}

void route_close_download(struct session *session)
{
    store_download_close(&session->download);
    close_link(session, &session->forwarded_download);
}

void route_let_upload_go(struct session *session)
{
    staging_let_go(&session->staging);
    close_link(session, &session->forwarded_upload);
    session->uploading = session->is_opening_upload = false;
}

/* An upload must not go on with a hole, so a chunk that is refused here goes on as an abort. */
static void start_refused(struct session *session, struct job *job)
{
    if (!command_uploads(job->command.kind) || !session->uploading)
        return;
    job->command = (struct command){.kind = COMMAND_ABORT};
    close_link(session, &session->forwarded_upload);
    route_start_write(session, job);
}

static void start_here(struct session *session, struct job *job)
{
    switch (job->command.kind) {
    case COMMAND_PING:
    case COMMAND_AUTHENTICATE:
        break;
    case COMMAND_READY:
    case COMMAND_CLUSTER_STATUS:
    case COMMAND_CLUSTER_VERIFY:
    case COMMAND_CLUSTER_FORGET:
    case COMMAND_CLUSTER_MAP:
    case COMMAND_CLUSTER_REBALANCE:
    case COMMAND_CLUSTER_DRAIN:
        start_about_cluster(session, job);
        break;
    case COMMAND_UNKNOWN:
        fault_set(&job->refusal, FAULT_UNSUPPORTED,
                  "the request has no command that this server knows");
        break;
    case COMMAND_ABORT:
        route_close_download(session);
        close_link(session, &session->forwarded_upload);
        if (session->uploading)
            route_start_write(session, job);
        break;
    default:
        if (command_writes(job->command.kind))
            route_start_write(session, job);
        else
            start_read(session, job);
    }
}

/* A new upload or download takes the place of the last, wherever either is. */
static void end_replaced_transfer(struct session *session, const struct job *job, bool is_here)
{
    enum command_kind kind = job->command.kind;
    if (kind == COMMAND_BUILD || kind == COMMAND_APPEND)
        route_let_upload_go(session);
    if (command_downloads(kind) && kind != COMMAND_NEXT)
        close_link(session, &session->forwarded_download);
    if (command_downloads(kind) && !is_here)
        store_download_close(&session->download);
}

static struct link **link_for(struct session *session, const struct job *job)
{
    return command_downloads(job->asked) ? &session->forwarded_download
                                         : &session->forwarded_upload;
}

static void send_to_shards(struct session *session, struct job *job, struct course course)
{
    struct command *command = &job->command;
    if (command->kind == COMMAND_FEED && session->staging) {
        stage(session, job); /* The chunks so far are here, and their name has moved. */
    } else if (command->kind == COMMAND_FEED || command->kind == COMMAND_NEXT) {
        job->link = *link_for(session, job);
        *link_for(session, job) = NULL;
    }
    if (command_uploads(command->kind))
        session->uploading = command->upload.more;
    job->map = map_hold(session->loop->map);
    job->shard = course.shard;
    enum job_state forwarding =
        command_writes(command->kind) ? JOB_FORWARDING_WRITE : JOB_FORWARDING_READ;
    ask_cluster(session, job, course.way == WAY_COURIER ? forwarding : JOB_ON_ERRAND);
}

static struct course choose_course(struct session *session, struct job *job)
{
    const struct job *first = STAILQ_FIRST(&session->jobs);
    if (job != first && first->state == JOB_FORWARDING_READ)
        return steer_behind_reads(session, job);
    if (job->is_misled) {
        job->is_misled = false;
        bool goes_on = detour_goes_on(&job->detour, session->loop->map, &job->refusal);
        return (struct course){goes_on ? WAY_AFTER_MAP : WAY_REFUSED, NO_SHARD, 0};
    }
    struct course course = steer(session, job, &job->refusal);
    if (job->hosted && course.way != WAY_HERE && course.way != WAY_AFTER_MAP) {
        job_drop_guests(job); /* Some of its other vectors have moved meanwhile. */
        job->refusal.kind = FAULT_NONE;
        course = steer(session, job, &job->refusal);
    }
    if (job == first)
        session->course = course;
    return course;
}

static void start_in_cluster(struct session *session, struct job *job)
{
    struct course course = choose_course(session, job);
    job->command.shard_serial = course.serial;
    if (course.way == WAY_REFUSED) {
        start_refused(session, job);
    } else if (course.way == WAY_AFTER_MAP || course.way == WAY_HOSTING) {
        send_away(session, job, course.way == WAY_HOSTING ? JOB_HOSTING : JOB_AWAITING_MAP);
    } else {
        end_replaced_transfer(session, job, course.way == WAY_HERE);
        if (course.way == WAY_HERE)
            start_here(session, job);
        else
            send_to_shards(session, job, course);
    }
}

void route_start(struct session *session, struct job *job)
{
    const struct service *service = session->loop->service;
    job->state = JOB_OVER;
    job->command.now_ms = service_date_ms(service);
    if (job->ends_session || !access_allows(session, &job->command, &job->refusal))
        return;
    if (!service->replication && job->aimed_shard[0] != '\0')
        not_in_cluster(job);
    if (job->refusal.kind != FAULT_NONE)
        start_refused(session, job);
    else if (service->replication)
        start_in_cluster(session, job);
    else
        start_here(session, job);
}

void route_resume(struct session *session, struct job *job)
{
    enum job_state was = job->state;
    job->state = JOB_OVER;
    if (job->link)
        *link_for(session, job) = job->link;
    job->link = NULL;
    if (was == JOB_AWAITING_MAP || was == JOB_HOSTING) {
        job->has_awaited_map |= was == JOB_AWAITING_MAP;
        route_start(session, job);
    } else if (was == JOB_AWAITING_LOG && job->refusal.kind == FAULT_NONE) {
        session->has_looked = true; /* Nothing is received while a read is under way. */
        job->command.now_ms = service_date_ms(session->loop->service);
        start_read(session, job);
    }
}

bool route_must_repeat(const struct job *job)
{
    if (job->has == JOB_HAS_NEITHER || job->aim.serial != 0 || job->refusal.kind != FAULT_NONE)
        return false;
    return (job->has == JOB_HAS_READ ? job->read.fault.kind : job->write.fault.kind) == FAULT_MOVED;
}

void route_rewind(struct session *session, struct job *job)
{
    job_drop_outcome(job);
    job->state = JOB_WAITING;
    session->has_looked = false;
    if (job->command.kind == COMMAND_STAGE && job->command.upload.staging.is_first) {
        job->command.kind = job->asked;
        staging_let_go(&job->staging);
        route_let_upload_go(session);
    }
}
