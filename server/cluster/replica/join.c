#include "server/cluster/replica/join.h"

#include <sys/random.h>

#include "server/cluster/node/members.h"
#include "server/cluster/node/registry.h"
#include "server/cluster/replica/applier.h"
#include "server/cluster/replica/marker.h"
#include "server/log.h"

/* A new map starts at a random serial number below this, so that two clusters share none. */
#define FIRST_SERIAL_END (UINT64_C(1) << 40)

/* What etcd and the directory have. */
struct facts {
    bool has_log;
    uint64_t epoch;
    struct map *map; /* Or NULL. */
    uint64_t map_changed_at;
    uint64_t record_changed_at; /* Of the member with this address, or 0. */
    struct log_position position;
    bool has_vectors, has_marker;
    char marked_address[MEMBER_ADDRESS_BYTES];
};

uint64_t join_random(void)
{
    uint64_t number;
    if (getrandom(&number, sizeof number, 0) != sizeof number)
        node_halt("the system gives no random numbers");
    return number | 1;
}

static bool read_directory(struct guarded *guarded, struct facts *facts, struct fault *fault)
{
    struct node *node = guarded->node;
    struct store_usage usage;
    if (!store_check(node->store, &usage, fault))
        return false;
    facts->has_vectors = usage.vectors > 0;
    facts->has_marker = marker_read(node->options.directory, facts->marked_address);
    node_lock(node);
    facts->position = node->applier.position;
    guarded_recall_writer(guarded);
    node_unlock(node);
    return true;
}

static bool read_etcd(struct guarded *guarded, struct facts *facts, struct fault *fault)
{
    const struct node *node = guarded->node;
    struct etcd_txn *txn = &guarded->txn;
    etcd_txn_begin(txn);
    size_t map = etcd_get(txn, key_of_map(&node->keys));
    size_t epoch = etcd_get(txn, key_of_epoch(&node->keys));
    size_t head = etcd_get(txn, key_of_head(&node->keys));
    size_t members = etcd_get_all(txn, key_of_member(&node->keys, ""), ETCD_COUNT);
    size_t self = etcd_get(txn, key_of_member(&node->keys, node->address));
    size_t writer = etcd_get(txn, key_of_writer(&node->keys, node->address));
    etcd_delete(txn, key_of_nothing(&node->keys));
    if (!etcd_run(&guarded->caller, txn, fault))
        return false;
    struct etcd_item item = etcd_found(txn, map, 0);
    map_release(facts->map);
    facts->map = NULL;
    if (item.version != 0 && !map_read(item.value, node->options.shard, &facts->map, fault))
        return false;
    if (etcd_found_count(txn, members) - etcd_found_count(txn, self) >= ROSTER_MEMBERS_MAX)
        node_halt("the shard has %d members, which is the most; forget one", ROSTER_MEMBERS_MAX);
    facts->map_changed_at = item.changed_at;
    facts->record_changed_at = etcd_found(txn, self, 0).changed_at;
    guard_check_not_voided(node, etcd_found(txn, epoch, 0).value);
    facts->epoch = value_read_epoch(etcd_found(txn, epoch, 0).value);
    facts->has_log = etcd_found_count(txn, head) > 0;
    bool is_in_map = facts->map && facts->map->self != NO_SHARD;
    bool has_all_keys = facts->has_log && is_in_map && facts->epoch != 0;
    bool has_no_key = !facts->has_log && !is_in_map && etcd_found_count(txn, epoch) == 0;
    if (!has_all_keys && !has_no_key)
        guard_halt(node, GUARD_KEYS_CHANGED);
    if (facts->epoch == facts->position.epoch)
        guard_check_writer(guarded, etcd_found(txn, writer, 0));
    return true;
}

/* Gives the value of a map that has this shard too, and the shard's serial number. */
static bool add_own_shard(const struct node *node, struct facts *facts, struct buffer *value,
                          uint64_t *serial, struct fault *fault)
{
    if (!facts->map && !(facts->map = map_new(join_random() % FIRST_SERIAL_END)))
        return fault_no_memory(fault);
    struct map *map = facts->map;
    if (!map_add_shard(map, node->options.shard, fault))
        return false;
    *serial = map->shards[map->count - 1].serial;
    return (map_add_node(map, map->count - 1, node->address) && map_write(map, value)) ||
           fault_no_memory(fault);
}

static bool put_first_entry(struct guarded *guarded, struct facts *facts, bool is_seed,
                            struct fault *fault)
{
    struct node *node = guarded->node;
    const struct keys *keys = &node->keys;
    struct etcd_txn *txn = &guarded->txn;
    struct entry_head head = {{node->run, 0}, clock_date_ms(), .is_seed = is_seed};
    struct value_text epoch = value_of_epoch(facts->epoch);
    struct buffer map = {0};
    struct buffer body = {0};
    bool has_run = add_own_shard(node, facts, &map, &head.shard_serial, fault);
    etcd_txn_begin(txn);
    etcd_if_changed_at(txn, key_of_map(keys), facts->map_changed_at);
    etcd_if_changed_at(txn, key_of_head(keys), 0);
    etcd_put(txn, key_of_map(keys), buffer_as_bytes(&map));
    etcd_put(txn, key_of_epoch(keys), bytes_of_text(epoch.text));
    has_run = has_run && registry_put_entry(txn, keys, head, &body, fault) &&
              etcd_run(&guarded->caller, txn, fault);
    buffer_free(&map);
    buffer_free(&body);
    return has_run &&
           (txn->was_met || FAIL(fault, FAULT_UNAVAILABLE, "another node is joining the cluster"));
}

/* A store that seeds the log gets the epoch first, so that after any crash it knows its own log.
 * It keeps that epoch for later attempts, since an earlier one may still be on its way. */
static bool found_log(struct guarded *guarded, struct facts *facts, struct fault *fault)
{
    struct node *node = guarded->node;
    struct log_position *position = &facts->position;
    if (facts->has_marker && position->index > 0 && facts->map)
        node_halt("the store in %s was a replica's, and the cluster has no shard \"%s\". It is "
                  "whole. Check --shard and --cluster. A new shard starts on empty directories",
                  node->options.directory, node->options.shard);
    if (facts->has_marker && position->index > 0)
        guard_halt(node, "etcd was emptied, or this is the wrong etcd or --cluster");
    bool is_seed = facts->has_vectors || position->epoch != 0;
    bool is_first = !facts->map;
    if (is_seed && !is_first)
        node_halt("the store in %s has vectors of its own, and only a cluster's first shard can "
                  "start with any. It is whole. Start this node on an empty directory; rankctl "
                  "restore copies a store into a cluster",
                  node->options.directory);
    bool has_new_epoch = position->epoch != 0 && position->index == 0;
    facts->epoch = has_new_epoch ? position->epoch : join_random();
    if (is_seed && !has_new_epoch) {
        *position = (struct log_position){facts->epoch, .date_ms = clock_date_ms()};
        if (!applier_run_alone(node, WORKER_FOLLOWER, (struct command){.kind = COMMAND_MARK},
                               *position, fault))
            return false;
    }
    if (!put_first_entry(guarded, facts, is_seed, fault))
        return false;
    log_line(LEVEL_INFO, "founded the %s \"%s\"%s", is_first ? "cluster" : "shard",
             is_first ? node->options.cluster : node->options.shard,
             is_seed ? " with the vectors of this store" : "");
    return read_etcd(guarded, facts, fault);
}

/* Until it has joined, the node's own map is the directory's. That may be from an earlier log, so
 * it does not count against a store that has this log's epoch. */
static void check_shard_option(struct node *node, const struct facts *facts)
{
    struct map *saved = NULL;
    map_holder_follow(&node->replication.maps, &saved);
    const char *other = saved ? map_other_shard_of(saved, facts->marked_address) : NULL;
    if (other && facts->position.index > 0 && facts->position.epoch != facts->epoch)
        node_halt("the store in %s is a replica of the shard \"%s\"; give --shard %s",
                  node->options.directory, other, other);
    map_release(saved);
    other = facts->map ? map_other_shard_of(facts->map, node->address) : NULL;
    if (other)
        node_halt("%s is a member of the shard \"%s\"; give --shard %s, or forget it first",
                  node->address, other, other);
}

static void check_store_belongs(const struct node *node, const struct facts *facts)
{
    if (facts->position.epoch == facts->epoch ||
        (!facts->has_vectors && facts->position.index == 0))
        return;
    node_halt("the store in %s %s, so it cannot join the cluster \"%s\" that etcd has. It is "
              "whole. If its vectors are the ones to keep, see \"When etcd is lost\" in the "
              "manual's page on clusters. Otherwise start this node on an empty directory",
              node->options.directory,
              facts->position.index > 0 ? "belongs to another cluster"
              : facts->has_marker       ? "was changed while it was served alone"
                                        : "has vectors of its own",
              node->options.cluster);
}

/* A new directory may take the place of a lost one, but not of one that runs. */
static bool check_address_is_free(struct guarded *guarded, struct facts *facts, struct fault *fault)
{
    struct node *node = guarded->node;
    uint64_t changed_at = facts->record_changed_at;
    if (changed_at == 0)
        return true;
    node_lock(node);
    node_sleep(node, WORKER_FOLLOWER, MEMBER_PUTS_TWICE_NS);
    node_unlock(node);
    if (!read_etcd(guarded, facts, fault))
        return false;
    if (facts->record_changed_at > changed_at)
        node_halt("another node is running as %s; give each its own --advertise", node->address);
    return true;
}

static bool join_with(struct guarded *guarded, struct facts *facts, struct fault *fault)
{
    struct node *node = guarded->node;
    if (!read_directory(guarded, facts, fault) || !read_etcd(guarded, facts, fault))
        return false;
    check_shard_option(node, facts);
    if (!facts->has_log && !found_log(guarded, facts, fault))
        return false;
    check_store_belongs(node, facts);
    bool has_moved = strcmp(facts->marked_address, node->address) != 0;
    if (has_moved && (!check_address_is_free(guarded, facts, fault) ||
                      !marker_write(node->options.directory, node->address, fault)))
        return false;
    if (!facts->has_log)
        return FAIL(fault, FAULT_UNAVAILABLE, "etcd was emptied meanwhile");
    map_holder_offer(&node->replication.maps, facts->map, true);
    node_lock(node);
    if (has_moved)
        memcpy(node->former_address, facts->marked_address, sizeof node->former_address);
    node->epoch = facts->epoch;
    node->head = max64(facts->position.index, 1);
    node_wake_all(node);
    node_unlock(node);
    return true;
}

bool join_log(struct guarded *guarded, struct fault *fault)
{
    struct facts facts = {0};
    bool has_joined = join_with(guarded, &facts, fault);
    map_release(facts.map);
    return has_joined;
}
