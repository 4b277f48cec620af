#include "server/cluster/mapper.h"

#include <limits.h>
#include <stdio.h>

#include "server/cluster/node/registry.h"
#include "server/session/mailbox.h"

#define MAP_FILE "map"
#define NEW_MAP_FILE "map.new"
#define FILE_BYTES_MAX (4 << 20)
#define LOOK_NS (500 * MILLISECOND_NS)
#define REST_NS (5 * MILLISECOND_NS) /* After a look that has found no change. */

struct mapper {
    struct node *node;
    struct guarded guarded;
    uint64_t changed_at;
    struct map *map;
};

struct path {
    char text[PATH_MAX];
};

static struct path path_of(const struct node *node, const char *file)
{
    struct path path;
    snprintf(path.text, sizeof path.text, "%s/%s", node->options.directory, file);
    return path;
}

void mapper_init(struct node *node)
{
    struct buffer value = {0};
    struct fault does_without;
    STAILQ_INIT(&node->awaiting_map);
    STAILQ_INIT(&node->fetching_map);
    FILE *file = fopen(path_of(node, MAP_FILE).text, "re");
    uint8_t *room = file ? buffer_reserve(&value, FILE_BYTES_MAX) : NULL;
    if (room)
        registry_take(node, (struct bytes){room, fread(room, 1, FILE_BYTES_MAX, file)}, true,
                      &does_without);
    if (file)
        fclose(file);
    buffer_free(&value);
}

/* A copy that is lost or old costs only stale reads and a hint in join.c, so it is not synced. */
static void save(const struct node *node, struct bytes value)
{
    struct path path = path_of(node, NEW_MAP_FILE);
    FILE *file = fopen(path.text, "we");
    if (!file)
        return;
    bool is_written = fwrite(value.data, 1, value.size, file) == value.size;
    if (fclose(file) != 0 || !is_written || rename(path.text, path_of(node, MAP_FILE).text) != 0)
        remove(path.text);
}

void mapper_take(struct node *node, struct job *job)
{
    if (store_is_stopping(node->store))
        fault_set(&job->refusal, FAULT_UNAVAILABLE, "this node is stopping");
    if (job->refusal.kind != FAULT_NONE || !node_serves(node, false, &job->refusal) ||
        job_gives_up(job)) {
        mailbox_give_back(job);
        return;
    }
    STAILQ_INSERT_TAIL(&node->awaiting_map, job, in_transit);
    node_wake(node, WORKER_MAPPER);
}

static bool has_node(const struct map *map, const struct node *node)
{
    return map->self != NO_SHARD && map_find_node(map, bytes_of_text(node->address)) == map->self;
}

static bool add_self(struct map *map, void *context, struct fault *fault)
{
    const struct node *node = context;
    if (map->self == NO_SHARD)
        guard_halt(node, GUARD_KEYS_CHANGED);
    if (map_other_shard_of(map, node->address))
        guard_halt_for_twin(node);
    return has_node(map, node) || map_add_node(map, map->self, node->address) ||
           fault_no_memory(fault);
}

/* A plain get, which costs etcd no commit. One that is out of date only makes a job come again. */
static bool look(struct mapper *mapper, struct fault *fault)
{
    struct node *node = mapper->node;
    struct etcd_txn *txn = &mapper->guarded.txn;
    etcd_txn_begin(txn);
    etcd_if_changed_at(txn, key_of_map(&node->keys), mapper->changed_at);
    etcd_otherwise(txn);
    etcd_get(txn, key_of_map(&node->keys));
    if (!etcd_run(&mapper->guarded.caller, txn, fault))
        return false;
    if (!txn->was_met) {
        struct etcd_item item = etcd_found(txn, 0, 0);
        if (!registry_take(node, item.value, false, fault))
            return false;
        save(node, item.value);
        mapper->changed_at = item.changed_at;
    }
    const struct map *map = map_holder_follow(&node->replication.maps, &mapper->map);
    return has_node(map, node) || registry_change(&mapper->guarded, add_self, node, fault);
}

static bool await_look(struct node *node, uint64_t due_ns)
{
    while (node->epoch == 0 || (STAILQ_EMPTY(&node->awaiting_map) && clock_now_ns() < due_ns))
        if (!node_wait(node, WORKER_MAPPER, node->epoch == 0 ? CLOCK_NEVER : due_ns))
            return false;
    STAILQ_CONCAT(&node->fetching_map, &node->awaiting_map);
    return !node->workers_end;
}

void *mapper_run(void *argument)
{
    struct node *node = argument;
    struct mapper mapper = {.node = node};
    guarded_init(&mapper.guarded, node);
    node_lock(node);
    for (uint64_t due_ns = 0; await_look(node, due_ns);) {
        struct fault fault;
        uint64_t changed_at = mapper.changed_at;
        node_unlock(node);
        bool has_looked = look(&mapper, &fault);
        node_lock(node);
        due_ns = has_looked ? clock_now_ns() + LOOK_NS : 0;
        if (!has_looked) {
            node_back_off(node, WORKER_MAPPER, &fault);
            continue;
        }
        node_clear_trouble(node, WORKER_MAPPER);
        mailbox_give_all_back(&node->fetching_map);
        if (mapper.changed_at == changed_at)
            node_sleep(node, WORKER_MAPPER, REST_NS);
    }
    node_unlock(node);
    map_release(mapper.map);
    guarded_free(&mapper.guarded);
    return NULL;
}
