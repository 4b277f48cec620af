#include "server/shards/links/errand.h"

#include <semaphore.h>

#include "server/session/mailbox.h"

#define RECHECKS_MAX 2

void errand_begin(struct errand *errand, struct shards *shards, const struct job *job)
{
    *errand = (struct errand){.shards = shards,
                              .is_stale = job && job_is_stale_read(job),
                              .deadline_ns = job ? job->deadline_ns : CLOCK_NEVER,
                              .abandoned = job ? job->abandoned : &shards->is_stopping};
    map_holder_follow(&shards->node->replication.maps, &errand->map);
}

void errand_end(struct errand *errand)
{
    map_release(errand->map);
}

bool errand_check(struct errand *errand, struct fault *fault)
{
    if (errand->shards->is_stopping || store_is_stopping(errand->shards->node->store))
        return FAIL(fault, FAULT_UNAVAILABLE, "this node is stopping");
    if (*errand->abandoned || clock_tick_ns() >= errand->deadline_ns)
        return fault_timeout(fault);
    return !errand->goes_on || errand->goes_on(errand->context, fault);
}

static void wake(void *semaphore)
{
    sem_post(semaphore);
}

/* Gives the node a job as a session would, and frees it afterwards. */
static bool run_job(struct errand *errand, struct job *job, enum job_state state,
                    struct fault *fault)
{
    struct replication *replication = &errand->shards->node->replication;
    struct mailbox mailbox;
    sem_t is_back;
    sem_init(&is_back, 0, 0);
    mailbox_init(&mailbox, wake, &is_back);
    job->state = state;
    job->mailbox = &mailbox;
    job->abandoned = errand->abandoned;
    job->deadline_ns = errand->deadline_ns;
    job->log_origin = &errand->log_origin;
    job->has = JOB_HAS_WRITE;
    job->write = (struct write){.command = &job->command};
    replication->take(replication, job);
    while (sem_wait(&is_back) != 0)
        continue;
    sem_destroy(&is_back);
    const struct fault *failure = job_reply(job).fault;
    if (failure)
        *fault = *failure;
    job_free(job);
    return !failure;
}

bool errand_await_map(struct errand *errand, struct fault *fault)
{
    if (!errand_check(errand, fault))
        return false;
    struct job *job = job_new(&(struct request){0}, 0);
    if (!(job ? run_job(errand, job, JOB_AWAITING_MAP, fault) : fault_no_memory(fault)))
        return false;
    map_holder_follow(&errand->shards->node->replication.maps, &errand->map);
    return true;
}

void errand_recheck_map(struct errand *errand)
{
    struct fault unused;
    if (!errand->is_stale)
        errand_await_map(errand, &unused);
}

static bool finds_later_map(struct errand *errand)
{
    uint64_t serial = errand->map->serial;
    if (errand->has_written || errand->rechecks == RECHECKS_MAX)
        return false;
    errand->rechecks++;
    errand_recheck_map(errand);
    return errand->map->serial != serial;
}

bool errand_recovers(struct errand *errand, struct fault *fault)
{
    if (fault->kind == FAULT_UNAVAILABLE)
        return finds_later_map(errand);
    return fault->kind == FAULT_MOVED && detour_goes_on(&errand->detour, errand->map, fault) &&
           errand_await_map(errand, fault);
}

bool errand_stage(struct errand *errand, struct open_staging *staging, struct command chunk,
                  struct fault *fault)
{
    struct job *job = job_new(&(struct request){.command = chunk}, 0);
    if (!job)
        return fault_no_memory(fault);
    job->staging = staging;
    staging_convert(staging, &job->command);
    if (run_job(errand, job, JOB_WRITING, fault))
        return true;
    if (fault->kind == FAULT_IN_DOUBT) /* Nobody sees a chunk. */
        fault->kind = FAULT_UNAVAILABLE;
    return false;
}
