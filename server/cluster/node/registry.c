#include "server/cluster/node/registry.h"

/* The run of the map's entries, whose serial numbers are their shard's. A node's run is odd. */
#define MAP_RUN 2

/* One change tells no more shards than a move has. */
#define ENTRIES_MAX 2

bool registry_take(struct node *node, struct bytes value, bool replaces, struct fault *fault)
{
    struct map *map;
    if (!map_read(value, node->options.shard, &map, fault))
        return false;
    map_holder_offer(&node->replication.maps, map, replaces);
    map_release(map);
    return true;
}

static bool get_map(struct guarded *guarded, struct etcd_item *item, struct fault *fault)
{
    return guarded_get(guarded, key_of_map(&guarded->node->keys), item, fault) &&
           registry_take(guarded->node, item->value, false, fault);
}

bool registry_fetch(struct guarded *guarded, struct fault *fault)
{
    struct etcd_item unused;
    return get_map(guarded, &unused, fault);
}

bool registry_put_entry(struct etcd_txn *txn, const struct keys *keys, struct entry_head head,
                        struct buffer *body, struct fault *fault)
{
    struct command *mark = &(struct command){.kind = COMMAND_MARK};
    head.count = 1;
    if (!log_entry_write(body, head, &mark, fault))
        return false;
    etcd_put(txn, key_of_entry(keys, head.id, buffer_size(body)), buffer_as_bytes(body));
    etcd_put(txn, key_of_head(keys), (struct bytes){0});
    return true;
}

struct change_of_map {
    uint64_t changed_at;
    struct map *before, *after;
    struct buffer value, bodies[ENTRIES_MAX];
};

static bool tell_shards(struct guarded *guarded, struct change_of_map *change, struct fault *fault)
{
    const struct map *before = change->before;
    struct buffer *body = change->bodies;
    for (const struct shard *old = before->shards; old < before->shards + before->count; old++) {
        struct keys keys;
        size_t place = map_find(change->after, bytes_of_text(old->name));
        keys_init(&keys, guarded->node->options.cluster, old->name);
        if (place == NO_SHARD) {
            keys_delete_shard(&keys, &guarded->txn);
            continue;
        }
        uint64_t serial = change->after->shards[place].serial;
        struct entry_head head = {.id = {MAP_RUN, serial}, .shard_serial = serial};
        if (serial != old->serial && !registry_put_entry(&guarded->txn, &keys, head, body++, fault))
            return false;
    }
    return true;
}

static bool put_map(struct guarded *guarded, struct change_of_map *change, struct fault *fault)
{
    struct etcd_key key = key_of_map(&guarded->node->keys);
    if (!map_write(change->after, &change->value))
        return fault_no_memory(fault);
    struct etcd_txn *txn = guarded_begin(guarded);
    etcd_if_changed_at(txn, key, change->changed_at);
    etcd_put(txn, key, buffer_as_bytes(&change->value));
    return tell_shards(guarded, change, fault) && guarded_run(guarded, fault) &&
           (txn->was_met
                ? registry_take(guarded->node, buffer_as_bytes(&change->value), false, fault)
                : fault_moved(fault));
}

static bool try_change(struct guarded *guarded, map_edit *edit, void *context, struct fault *fault)
{
    const char *shard = guarded->node->options.shard;
    struct change_of_map change = {0};
    struct etcd_item item = {0};
    bool is_done =
        get_map(guarded, &item, fault) && map_read(item.value, shard, &change.before, fault) &&
        map_read(item.value, shard, &change.after, fault) && edit(change.after, context, fault);
    change.changed_at = item.changed_at;
    if (is_done && change.after->serial != change.before->serial)
        is_done = put_map(guarded, &change, fault);
    map_release(change.before);
    map_release(change.after);
    buffer_free(&change.value);
    for (size_t i = 0; i < ENTRIES_MAX; i++)
        buffer_free(&change.bodies[i]);
    return is_done;
}

bool registry_change(struct guarded *guarded, map_edit *edit, void *context, struct fault *fault)
{
    while (!try_change(guarded, edit, context, fault))
        if (fault->kind != FAULT_MOVED)
            return false;
    return true;
}
