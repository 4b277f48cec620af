#include "server/session/route.h"

#include "server/session/access.h"

bool route_follows_writes(const struct session *session, const struct job *job)
{
    return command_writes(job->command.kind) && job->refusal.kind == FAULT_NONE &&
           session->grant.access == ACCESS_WRITE;
}

static void send_away(struct session *session, struct job *job, enum job_state state)
{
    job->state = state;
    job->session = session;
    job->mailbox = session->loop->mailbox;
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

void route_start_write(struct session *session, struct job *job)
{
    struct command *command = &job->command;
    bool uploads = command_uploads(command->kind);
    if (!prepare_to_write(session, uploads && command->upload.more)) {
        fault_no_memory(&job->refusal);
        job->ends_session = true; /* Later chunks must not follow a lost one. */
        session->takes_none = true;
        return;
    }
    if (uploads || command->kind == COMMAND_ABORT)
        session->uploading = uploads && command->upload.more;
    job->has = JOB_HAS_WRITE;
    job->write = (struct write){
        .command = command, .origin = session->origin, .deadline_ns = job->deadline_ns};
    send_away(session, job, JOB_WRITING);
}

enum read_state route_try_here(struct loop_state *loop, struct read *read)
{
    return store_read(loop->reader, read, (struct pace){loop->turn_stop_ns, false});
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
    job->has = JOB_HAS_READ;
    job->read = (struct read){
        .command = command, .answers = loop->batch.answers, .download = &session->download};
    if ((!is_query || command->query.count <= BATCH_VALUES_MAX) &&
        clock_tick_ns() < loop->turn_stop_ns && route_try_here(loop, &job->read) != READ_PAUSED)
        return;
    store_read_end(&job->read);
    job->read.answers = is_query ? (uint64_t *)command->query.values : NULL; /* The job's own. */
    send_away(session, job, JOB_READING);
}

/* An upload must not go on with a hole, so a chunk that is refused here goes on as an abort. */
static void start_refused(struct session *session, struct job *job)
{
    if (!command_uploads(job->command.kind) || !session->uploading)
        return;
    job->command = (struct command){.kind = COMMAND_ABORT};
    route_start_write(session, job);
}

void route_start(struct session *session, struct job *job)
{
    job->state = JOB_OVER;
    if (job->ends_session || !access_allows(session, &job->command, &job->refusal))
        return;
    if (job->refusal.kind != FAULT_NONE) {
        start_refused(session, job);
        return;
    }
    switch (job->command.kind) {
    case COMMAND_PING:
    case COMMAND_AUTHENTICATE:
        break;
    case COMMAND_UNKNOWN:
        fault_set(&job->refusal, FAULT_UNSUPPORTED,
                  "the request has no command that this server knows");
        break;
    case COMMAND_ABORT:
        store_download_close(&session->download);
        if (session->uploading)
            route_start_write(session, job);
        break;
    default:
        (command_writes(job->command.kind) ? route_start_write : start_read)(session, job);
    }
}
