#include "server/shards/courier.h"

#include <stdlib.h>

#include "server/session/mailbox.h"
#include "server/shards/links/crew.h"
#include "server/shards/links/pool.h"

#define BATCH_JOBS_MAX 512

struct courier {
    struct crew crew; /* First, so that it leads here. */
    struct courier *next;
    char shard[SHARD_NAME_BYTES];
    enum lane lane;
};

static void free_answer(void *answer)
{
    answer_free(answer);
    free(answer);
}

bool courier_deliver(struct job *job, struct answer *answer)
{
    struct answer *kept = malloc(sizeof *kept);
    if (!kept)
        return fault_no_memory(&job->write.fault);
    *kept = *answer;
    *answer = (struct answer){0};
    job->outcome = (struct request_memory){kept, kept->coder.size, free_answer};
    job->write.result = kept->result;
    return true;
}

/* A timeout would end the link for all, so it only counts until the job is sent. */
static bool send_job(struct link *link, struct errand *errand, struct job *job)
{
    struct fault *fault = &job->write.fault;
    if (job->log_origin->is_cancelled || clock_tick_ns() >= job->deadline_ns) {
        job->log_origin->is_cancelled = true;
        return fault_timeout(fault);
    }
    errand->is_stale = job->freshness == FRESHNESS_STALE;
    return link_send(link, errand, &job->command, job->map->shards[job->shard].serial, fault);
}

static void carry(struct link *link, struct errand *errand, struct job_list *jobs)
{
    for (struct job *job = STAILQ_FIRST(jobs); job; job = STAILQ_NEXT(job, in_transit))
        send_job(link, errand, job);
    for (struct job *job = STAILQ_FIRST(jobs); job; job = STAILQ_NEXT(job, in_transit)) {
        struct answer answer = {0};
        struct fault *fault = &job->write.fault;
        if (fault->kind == FAULT_NONE &&
            link_receive(link, errand, &job->command, &answer, fault) &&
            !courier_deliver(job, &answer))
            fault->kind = FAULT_IN_DOUBT;
        answer_free(&answer);
    }
}

/* If none of the jobs has run and the shard's slots have changed since their map, FAULT_MOVED has
 * their sessions send them again. */
static void resend_if_moved(struct errand *errand, const char *shard, struct job_list *jobs)
{
    errand->is_stale = true;
    for (const struct job *job = STAILQ_FIRST(jobs); job; job = STAILQ_NEXT(job, in_transit)) {
        if (job->write.fault.kind != FAULT_UNAVAILABLE)
            return;
        if (!job_is_stale_read(job))
            errand->is_stale = false;
    }
    errand_recheck_map(errand);
    size_t place = map_find(errand->map, bytes_of_text(shard));
    for (struct job *job = STAILQ_FIRST(jobs); job; job = STAILQ_NEXT(job, in_transit))
        if (place == NO_SHARD ||
            errand->map->shards[place].serial != job->map->shards[job->shard].serial)
            fault_moved(&job->write.fault);
}

static void run_batch(struct crew *crew, struct job_list *jobs)
{
    const struct courier *courier = (const struct courier *)crew;
    const struct job *first = STAILQ_FIRST(jobs);
    struct errand errand;
    struct link *link;
    struct fault fault;
    errand_begin(&errand, crew->shards, NULL);
    if (link_take(crew->shards, first->map, first->shard, courier->lane, &link, &fault))
        carry(link, &errand, jobs);
    for (struct job *job = STAILQ_FIRST(jobs); job && !link; job = STAILQ_NEXT(job, in_transit))
        job->write.fault = fault;
    link_give_back(&link);
    resend_if_moved(&errand, courier->shard, jobs);
    errand_end(&errand);
    mailbox_give_all_back(jobs);
}

void courier_take(struct shards *shards, struct job *job)
{
    const char *shard = job->map->shards[job->shard].name;
    enum lane lane = job->state == JOB_FORWARDING_WRITE ? LANE_WRITES : LANE_READS;
    struct courier *courier = shards->couriers;
    while (courier && (courier->lane != lane || strcmp(courier->shard, shard) != 0))
        courier = courier->next;
    if (!courier && (courier = malloc(sizeof *courier)) != NULL) {
        crew_init(&courier->crew, shards, 1, BATCH_JOBS_MAX, run_batch);
        memcpy(courier->shard, shard, sizeof courier->shard);
        courier->lane = lane;
        courier->next = shards->couriers;
        shards->couriers = courier;
    }
    if (courier) {
        crew_take(&courier->crew, job);
    } else {
        fault_no_memory(&job->refusal);
        mailbox_give_back(job);
    }
}

void courier_free_all(struct shards *shards)
{
    while (shards->couriers) {
        struct courier *courier = shards->couriers;
        shards->couriers = courier->next;
        free(courier);
    }
}
