#include "server/shards/shards.h"

#include <stdlib.h>

#include "server/session/mailbox.h"
#include "server/shards/admin.h"
#include "server/shards/courier.h"
#include "server/shards/hosting.h"
#include "server/shards/links/crew.h"
#include "server/shards/moves/mover.h"
#include "server/shards/relay.h"
#include "server/shards/scripts.h"
#include "server/shards/spanning/gateway.h"
#include "storage/base/thread.h"

/* Errands wait for hosts, and the host of a write for that of a read. So each has its own crew. */
enum {
    ERRANDS_MAX = 128,
    HOSTS_MAX = 8,
};

static bool ask_aimed_shard(struct errand *errand, const struct job *job, struct outcome *outcome,
                            struct fault *fault)
{
    struct bytes name = bytes_of_text(job->aimed_shard);
    if (map_find(errand->map, name) == NO_SHARD && !errand_await_map(errand, fault))
        return false;
    struct question question = {map_find(errand->map, name), job->aim.serial,
                                .command = job->command};
    if (question.shard == NO_SHARD)
        return FAIL(fault, FAULT_NOT_FOUND, "the cluster has no shard \"%s\"", job->aimed_shard);
    return ask_one(errand, question, outcome, fault);
}

static bool do_errand(struct errand *errand, struct job *job, struct outcome *outcome,
                      struct fault *fault)
{
    enum command_kind kind = job->command.kind;
    if (!errand->map && !errand_await_map(errand, fault))
        return false;
    if (admin_takes(kind))
        return admin_run(errand, job, outcome, fault);
    if (kind == COMMAND_STAGE)
        return relay_upload(errand, job, outcome, fault);
    if (job->aimed_shard[0] != '\0' && kind != COMMAND_FEED && kind != COMMAND_NEXT)
        return ask_aimed_shard(errand, job, outcome, fault);
    return gateway_run(errand, &job->command, scripts_run, outcome, fault);
}

static void run_errand(struct crew *crew, struct job_list *jobs)
{
    struct job *job = job_list_pop(jobs);
    struct fault *fault = &job->write.fault;
    struct outcome outcome = {.link = job->link};
    struct errand errand;
    job->link = NULL;
    errand_begin(&errand, crew->shards, job);
    if (do_errand(&errand, job, &outcome, fault) && courier_deliver(job, &outcome.answer)) {
        fault->kind = FAULT_NONE;
        job->link = outcome.link;
        outcome.link = NULL;
    } else if (errand.has_written && fault->kind != FAULT_IN_DOUBT) {
        struct fault cause = *fault;
        fault_set(fault, FAULT_IN_DOUBT, "the write was done in some shards only: %.400s",
                  cause.text);
    }
    outcome_free(&outcome);
    map_release(job->map);
    job->map = map_hold(errand.map);
    errand_end(&errand);
    mailbox_give_back(job);
}

static void run_host(struct crew *crew, struct job_list *jobs)
{
    struct job *job = job_list_pop(jobs);
    struct errand errand;
    struct fault fault;
    errand_begin(&errand, crew->shards, job);
    if (!hosting_prepare(&errand, job, &fault)) {
        job->refusal = fault;
        job->map = map_hold(errand.map);
    }
    errand_end(&errand);
    mailbox_give_back(job);
}

static void take(struct sharding *sharding, struct job *job)
{
    struct shards *shards = (struct shards *)sharding;
    pthread_mutex_lock(&shards->lock);
    if (job->state == JOB_ON_ERRAND)
        crew_take(&shards->errands, job);
    else if (job->state == JOB_HOSTING)
        crew_take(command_writes(job->command.kind) ? &shards->write_hosts : &shards->read_hosts,
                  job);
    else
        courier_take(shards, job);
    pthread_mutex_unlock(&shards->lock);
}

bool shards_new(struct node *node, struct sharding **sharding, struct fault *fault)
{
    struct shards *shards = malloc(sizeof *shards);
    if (!shards)
        return fault_no_memory(fault);
    *shards = (struct shards){{take, link_give_back}, node, .lock = PTHREAD_MUTEX_INITIALIZER};
    thread_init_condition(&shards->changed);
    crew_init(&shards->errands, shards, ERRANDS_MAX, 1, run_errand);
    crew_init(&shards->read_hosts, shards, HOSTS_MAX, 1, run_host);
    crew_init(&shards->write_hosts, shards, HOSTS_MAX, 1, run_host);
    *sharding = &shards->sharding;
    return true;
}

int shards_start(struct sharding *sharding)
{
    struct shards *shards = (struct shards *)sharding;
    pthread_mutex_lock(&shards->lock);
    int code = crew_start_thread(shards, mover_run, shards);
    pthread_mutex_unlock(&shards->lock);
    return code;
}

void shards_stop(struct sharding *sharding)
{
    struct shards *shards = (struct shards *)sharding;
    pthread_mutex_lock(&shards->lock);
    shards->is_stopping = true;
    pthread_cond_broadcast(&shards->changed);
    while (shards->threads > 0)
        pthread_cond_wait(&shards->changed, &shards->lock);
    pthread_mutex_unlock(&shards->lock);
    courier_free_all(shards);
    link_pool_free(shards);
    free(shards);
}
