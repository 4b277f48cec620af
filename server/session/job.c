#include "server/session/job.h"

#include <stdlib.h>

#include "proto/text.h"

struct job *job_new(const struct request *request, uint64_t arrived_ns)
{
    /* Decoding can leave far more behind than the command borrows. */
    size_t borrowed_bytes = command_borrowed_bytes(&request->command);
    bool copies = !request->memory.handle || borrowed_bytes < request->memory.size_bytes / 4 * 3;
    size_t copied_bytes = copies ? borrowed_bytes : 0;
    struct request_memory kept = copies ? (struct request_memory){0} : request->memory;
    struct job *job = malloc(sizeof *job + copied_bytes);
    if (!job) {
        request_memory_free(&request->memory);
        return NULL;
    }
    *job = (struct job){.arrived_ns = arrived_ns,
                        .deadline_ns = request->timeout_ms
                                           ? arrived_ns + request->timeout_ms * MILLISECOND_NS
                                           : CLOCK_NEVER,
                        .held_bytes = sizeof *job + copied_bytes + kept.size_bytes,
                        .id = request->id,
                        .asked = request->command.kind,
                        .command = request->command,
                        .memory = kept,
                        .freshness = request->freshness,
                        .aim = {.serial = request->aim.serial, .from_node = request->aim.from_node},
                        .ends_session = request->is_last};
    if (request->aim.shard.size > 0)
        text_copy(job->aimed_shard, sizeof job->aimed_shard, request->aim.shard.data,
                  request->aim.shard.size);
    if (copies) {
        command_copy(&job->command, job->copied);
        request_memory_free(&request->memory);
    }
    if (request->refusal)
        job->refusal = *request->refusal;
    return job;
}

void job_drop_outcome(struct job *job)
{
    if (job->has == JOB_HAS_READ)
        store_read_end(&job->read);
    if (job->has == JOB_HAS_WRITE)
        store_write_end(&job->write);
    request_memory_free(&job->outcome);
    map_release(job->map);
    job->has = JOB_HAS_NEITHER;
    job->outcome.handle = NULL;
    job->map = NULL;
}

void job_drop_guests(struct job *job)
{
    if (!job->hosted)
        return;
    job->command = job->hosted->original;
    job->hosted->free(job->hosted);
    job->hosted = NULL;
}

void job_free(struct job *job)
{
    job_drop_outcome(job);
    job_drop_guests(job);
    staging_let_go(&job->staging);
    request_memory_free(&job->memory);
    free(job->roster);
    free(job);
}

struct reply job_reply(const struct job *job)
{
    static const struct result done = {.kind = RESULT_DONE};
    struct reply reply = {job->id, &job->refusal, &done, 0};
    if (job->refusal.kind == FAULT_NONE && job->has == JOB_HAS_WRITE)
        reply = (struct reply){job->id, &job->write.fault, &job->write.result, 0};
    if (job->refusal.kind == FAULT_NONE && job->has == JOB_HAS_READ)
        reply = (struct reply){job->id, &job->read.fault, &job->read.result, 0};
    if (job->map && job->map->sole_owner != job->map->self)
        reply.map_serial = job->map->serial;
    if (reply.fault->kind == FAULT_NONE)
        reply.fault = NULL;
    return reply;
}

bool job_gives_up(struct job *job)
{
    if (!*job->abandoned && (job->deadline_ns == CLOCK_NEVER || clock_now_ns() < job->deadline_ns))
        return false;
    fault_timeout(&job->refusal);
    return true;
}
