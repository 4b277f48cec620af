#include "server/session/job.h"

#include <stdlib.h>

struct job *job_new(const struct request *request, uint64_t arrived_ns)
{
    bool copies = !request->memory.handle;
    size_t copied_bytes = copies ? command_borrowed_bytes(&request->command) : 0;
    struct job *job = malloc(sizeof *job + copied_bytes);
    if (!job) {
        request_memory_free(&request->memory);
        return NULL;
    }
    *job = (struct job){.arrived_ns = arrived_ns,
                        .deadline_ns = request->timeout_ms
                                           ? arrived_ns + request->timeout_ms * MILLISECOND_NS
                                           : CLOCK_NEVER,
                        .held_bytes = sizeof *job + copied_bytes + request->memory.size_bytes,
                        .id = request->id,
                        .asked = request->command.kind,
                        .command = request->command,
                        .memory = request->memory};
    if (copies)
        command_copy(&job->command, job->copied);
    if (request->refusal)
        job->refusal = *request->refusal;
    return job;
}

void job_free(struct job *job)
{
    if (job->has == JOB_HAS_READ)
        store_read_end(&job->read);
    request_memory_free(&job->memory);
    free(job);
}

struct reply job_reply(const struct job *job)
{
    static const struct result done = {.kind = RESULT_DONE};
    struct reply reply = {job->id, &job->refusal, &done};
    if (job->refusal.kind == FAULT_NONE && job->has == JOB_HAS_WRITE)
        reply = (struct reply){job->id, &job->write.fault, &job->write.result};
    if (job->refusal.kind == FAULT_NONE && job->has == JOB_HAS_READ)
        reply = (struct reply){job->id, &job->read.fault, &job->read.result};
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
