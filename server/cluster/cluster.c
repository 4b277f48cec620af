#include "server/cluster/cluster.h"

#include <errno.h>
#include <inttypes.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <xxhash.h>

#include "server/cluster/appender.h"
#include "server/cluster/forget.h"
#include "server/cluster/keeper.h"
#include "server/cluster/looker.h"
#include "server/cluster/mapper.h"
#include "server/cluster/node/members.h"
#include "server/cluster/node/outbox.h"
#include "server/cluster/node/reads.h"
#include "server/cluster/node/room.h"
#include "server/cluster/replica/applier.h"
#include "server/cluster/replica/auditor.h"
#include "server/cluster/replica/copier.h"
#include "server/cluster/replica/follower.h"
#include "server/cluster/replica/join.h"
#include "server/cluster/replica/marker.h"
#include "server/cluster/watchdog.h"
#include "server/log.h"
#include "storage/base/thread.h"

bool cluster_has_used(const char *directory)
{
    char unused[MEMBER_ADDRESS_BYTES];
    return marker_read(directory, unused);
}

bool cluster_open_store(struct store_options options, struct store **store, struct fault *fault)
{
    char path[PATH_MAX];
    char aside[PATH_MAX];
    options.follows_log = true;
    if (store_open(&options, store, fault))
        return true;
    if (fault->kind != FAULT_DAMAGED || !cluster_has_used(options.path))
        return false;
    snprintf(path, sizeof path, "%s/data.mdb", options.path);
    snprintf(aside, sizeof aside, "%s/damaged.mdb", options.path);
    log_line(LEVEL_WARN, "%s; keeping it as %s, and starting empty", fault->text, aside);
    return rename(path, aside) == 0 ? store_open(&options, store, fault)
                                    : fault_errno(fault, "rename the damaged store", errno);
}

static void describe(struct replication *replication, struct roster *roster)
{
    struct node *node = (struct node *)replication;
    node_lock(node);
    members_describe(node, roster);
    node_unlock(node);
}

static bool is_ready(struct replication *replication, struct fault *fault)
{
    struct node *node = (struct node *)replication;
    node_lock(node);
    bool is_so = node_is_ready(node, fault);
    node_unlock(node);
    return is_so;
}

static void take(struct replication *replication, struct job *job)
{
    struct node *node = (struct node *)replication;
    if (job->state == JOB_ASKING_CLUSTER && job->asked == COMMAND_CLUSTER_VERIFY)
        job->command = (struct command){.kind = COMMAND_MARK};
    node_lock(node);
    if (job->state == JOB_AWAITING_LOG)
        reads_take(node, job);
    else if (job->state == JOB_AWAITING_MAP)
        mapper_take(node, job);
    else if (job->asked == COMMAND_CLUSTER_FORGET)
        forget_take(node, job);
    else
        outbox_take(node, job);
    node_unlock(node);
}

static void init_state(struct node *node)
{
    for (enum worker worker = 0; worker < WORKERS; worker++)
        thread_init_condition(&node->wakeups[worker]);
    node->address_hash = XXH3_64bits(node->address, strlen(node->address));
    room_measure(node);
    node->membership.room_of_majority = UINT64_MAX;
    keys_init(&node->keys, node->options.cluster, node->options.shard);
    stagings_init(&node->replication.stagings, node->run);
    outbox_init(&node->outbox);
    reads_init(&node->reads);
    mapper_init(node);
    STAILQ_INIT(&node->membership.new_forgettings);
    STAILQ_INIT(&node->membership.due_forgettings);
    node_note_trouble(node, WORKER_FOLLOWER, "it has not reached etcd yet", false);
    node_note_trouble(node, WORKER_APPENDER, "it has not written to etcd yet", false);
}

bool cluster_new(const struct cluster_options *options, struct store *store,
                 struct log_scripts scripts, struct node **result, struct fault *fault)
{
    struct node *node = malloc(sizeof *node);
    if (!node)
        return fault_no_memory(fault);
    *node = (struct node){.replication = {take, is_ready, describe, .scripts = scripts,
                                          .shard = options->shard,
                                          .maps.lock = PTHREAD_MUTEX_INITIALIZER},
                          .options = *options,
                          .store = store,
                          .run = join_random(),
                          .lock = PTHREAD_MUTEX_INITIALIZER};
    snprintf(node->address, sizeof node->address, "%s", options->advertise);
    node->options.advertise = node->address;
    init_state(node);
    if (!(applier_init(node) || fault_no_memory(fault)) ||
        !etcd_init(&node->etcd, &options->etcd, fault)) {
        cluster_free(node);
        return false;
    }
    *result = node;
    return true;
}

struct replication *cluster_replication(struct node *node)
{
    return &node->replication;
}

static void after_pass(void *context, struct write_list *over, bool committed, uint64_t took_ns)
{
    struct node *node = context;
    if (committed)
        room_measure(node);
    applier_after_pass(node, over);
    node->next_hook.call(node->next_hook.context, over, committed, took_ns);
}

struct pass_hook cluster_hook(struct node *node, struct pass_hook next)
{
    node->next_hook = next;
    return (struct pass_hook){after_pass, node};
}

int cluster_start(struct node *node)
{
    static void *(*const runs[WORKERS])(void *) = {
        [WORKER_COPIER] = copier_run,     [WORKER_FOLLOWER] = follower_run,
        [WORKER_LOOKER] = looker_run,     [WORKER_KEEPER] = keeper_run,
        [WORKER_APPENDER] = appender_run, [WORKER_AUDITOR] = auditor_run,
        [WORKER_WATCHDOG] = watchdog_run, [WORKER_MAPPER] = mapper_run};
    int code = 0;
    for (enum worker worker = 0; worker < WORKERS && code == 0; worker++)
        code = thread_start(&node->threads[worker], runs[worker], node);
    return code;
}

void cluster_begin_stop(struct node *node)
{
    node_lock(node);
    node->stop_begun_ns = clock_now_ns();
    node_unlock(node);
}

/* The keeper still has the others to tell. */
void cluster_stop(struct node *node)
{
    store_begin_stop(node->store);
    node_lock(node);
    node->workers_end = true;
    node_wake_all(node);
    node_unlock(node);
    pthread_join(node->threads[WORKER_KEEPER], NULL);
    etcd_stop(&node->etcd);
    for (enum worker worker = 0; worker < WORKERS; worker++)
        if (worker != WORKER_KEEPER)
            pthread_join(node->threads[worker], NULL);
    log_line(LEVEL_INFO, "the store has applied the log up to entry %" PRIu64,
             node->replication.applied);
}

void cluster_free(struct node *node)
{
    applier_free(node);
    store_snapshot_free(node->auditor.snapshot);
    ledger_free(&node->ledger);
    map_release(node->replication.maps.map);
    etcd_free(&node->etcd);
    free(node);
}
