#include "server/shards/admin.h"

#include <poll.h>

#include "proto/text.h"
#include "server/cluster/node/members.h"
#include "server/cluster/node/registry.h"
#include "server/log.h"
#include "server/map/plan.h"
#include "server/shards/moves/claim.h"

static bool begin_rebalance(struct map *map, void *context, struct fault *fault)
{
    (void)context;
    (void)fault;
    map->balances = true;
    if (plan_slots_left(map) > 0) /* Or else the map is not put. */
        map->serial++;
    return true;
}

static bool begin_drain(struct map *map, void *context, struct fault *fault)
{
    const struct bytes *name = context;
    char shown[SHARD_NAME_BYTES];
    size_t shard = map_find(map, *name);
    size_t others = 0;
    text_copy(shown, sizeof shown, name->data, name->size);
    if (shard == NO_SHARD)
        return FAIL(fault, FAULT_NOT_FOUND, "the cluster has no shard \"%s\"", shown);
    if (map->shards[shard].state != SHARD_ACTIVE)
        return true;
    for (size_t i = 0; i < map->count; i++)
        others += i != shard && map->shards[i].state == SHARD_ACTIVE;
    if (others == 0)
        return FAIL(fault, FAULT_CONFLICT, "no other shard could take the slots of \"%s\"", shown);
    map->shards[shard].state = SHARD_DRAINING;
    map->serial++;
    return true;
}

struct forgetting {
    char address[MEMBER_ADDRESS_BYTES];
    char shard[SHARD_NAME_BYTES];
};

/* With its last node goes the shard. */
static bool take_out(struct map *map, void *context, struct fault *fault)
{
    const struct forgetting *forgetting = context;
    size_t shard = map_find_node(map, bytes_of_text(forgetting->address));
    if (shard == NO_SHARD)
        return true;
    if (map->shards[shard].slot_count > 0)
        return FAIL(fault, FAULT_CONFLICT, "the shard \"%s\" has been given slots meanwhile",
                    map->shards[shard].name);
    map_remove_node(map, bytes_of_text(forgetting->address));
    if (map->shards[shard].addresses[0] == '\0')
        map_remove_shard(map, shard);
    return true;
}

/* Its shard has no node that could tell whether it is down, so this watches its record. */
static bool forget_in_dead_shard(struct guarded *guarded, struct forgetting *forgetting,
                                 struct fault *fault)
{
    struct keys keys;
    keys_init(&keys, guarded->node->options.cluster, forgetting->shard);
    struct etcd_key key = key_of_member(&keys, forgetting->address);
    struct etcd_item record;
    if (!guarded_get(guarded, key, &record, fault))
        return false;
    poll(NULL, 0, MEMBER_PUTS_TWICE_NS / MILLISECOND_NS);
    struct etcd_txn *txn = guarded_begin(guarded);
    etcd_if_changed_at(txn, key, record.changed_at);
    etcd_delete(txn, key);
    if (!guarded_run(guarded, fault) || !guarded_get(guarded, key, &record, fault))
        return false;
    if (record.changed_at != 0) /* Not `was_met`: another attempt may have been quicker. */
        return FAIL(fault, FAULT_CONFLICT, "%s is not down; stop it first", forgetting->address);
    if (!registry_change(guarded, take_out, forgetting, fault))
        return false;
    log_line(LEVEL_INFO, "forgot the member %s", forgetting->address);
    return true;
}

static bool forget(struct errand *errand, struct guarded *guarded, const struct command *command,
                   struct outcome *outcome, struct fault *fault)
{
    struct forgetting forgetting;
    size_t shard = map_find_node(errand->map, command->name);
    text_copy(forgetting.address, sizeof forgetting.address, command->name.data,
              command->name.size);
    if (shard == NO_SHARD)
        return FAIL(fault, FAULT_NOT_FOUND, "the cluster has no member \"%s\"", forgetting.address);
    memcpy(forgetting.shard, errand->map->shards[shard].name, sizeof forgetting.shard);
    if (ask_one(errand, (struct question){shard, .command = *command}, outcome, fault)) {
        struct fault ignored; /* The member is forgotten, and the new map will come in any case. */
        registry_fetch(guarded, &ignored);
        return true;
    }
    if (fault->kind != FAULT_UNAVAILABLE)
        return false;
    if (errand->map->shards[shard].slot_count > 0) {
        struct fault cause = *fault;
        return FAIL(fault, FAULT_UNAVAILABLE,
                    "%.400s; while a shard owns slots, a forget needs one of its nodes",
                    cause.text);
    }
    if (forget_in_dead_shard(guarded, &forgetting, fault))
        return true;
    /* It can be repeated, so it outlasts one lost call to etcd. */
    return fault->kind == FAULT_UNAVAILABLE && forget_in_dead_shard(guarded, &forgetting, fault);
}

static bool describe(struct errand *errand, struct guarded *guarded, struct answer *answer,
                     struct fault *fault)
{
    struct claim found;
    if (!claim_read(guarded, &found, fault))
        return false;
    answer->coder = coder_reading(NULL, 0);
    struct claim *claim = coder_allocate(&answer->coder, sizeof *claim);
    if (!claim)
        return fault_no_memory(fault);
    *claim = found;
    map_holder_follow(&guarded->node->replication.maps, &errand->map);
    bool is_moving = plan_has_work(errand->map);
    answer->result =
        (struct result){RESULT_MAP, .shards = {errand->map, is_moving ? claim->problem : "",
                                               is_moving ? claim->moved_bytes : 0}};
    return true;
}

static bool run_command(struct errand *errand, struct guarded *guarded,
                        const struct command *command, struct outcome *outcome, struct fault *fault)
{
    struct bytes name = command->name;
    bool is_done;
    if (command->kind == COMMAND_CLUSTER_FORGET)
        return forget(errand, guarded, command, outcome, fault);
    if (command->kind == COMMAND_CLUSTER_DRAIN)
        is_done = registry_change(guarded, begin_drain, &name, fault);
    else if (command->kind == COMMAND_CLUSTER_REBALANCE)
        is_done = registry_change(guarded, begin_rebalance, NULL, fault);
    else
        is_done = registry_fetch(guarded, fault);
    return is_done && describe(errand, guarded, &outcome->answer, fault);
}

/* They outlast a lost call to etcd as a write does. A forget repeats its own calls, since as a
 * whole it would not find the member a second time. */
static bool tries_again(const struct command *command, const struct fault *fault, uint64_t begun_ns)
{
    return fault->kind == FAULT_UNAVAILABLE && command->kind != COMMAND_CLUSTER_FORGET &&
           clock_now_ns() - begun_ns < PATIENCE_NS;
}

/* Waiting for a map first covers an election in etcd, and shows that the node has joined. */
bool admin_run(struct errand *errand, const struct job *job, struct outcome *outcome,
               struct fault *fault)
{
    struct guarded guarded;
    uint64_t begun_ns = clock_now_ns();
    bool is_done = false;
    guarded_init(&guarded, errand->shards->node);
    while (errand_await_map(errand, fault)) {
        is_done = run_command(errand, &guarded, &job->command, outcome, fault);
        if (is_done || !tries_again(&job->command, fault, begun_ns))
            break;
    }
    guarded_free(&guarded);
    return is_done;
}
