#include "server/cluster/replica/follower.h"

#include <inttypes.h>
#include <stdlib.h>

#include "server/cluster/replica/applier.h"
#include "server/cluster/replica/join.h"
#include "server/etcd/watch.h"

#define WATCH_WAIT_NS (100 * MILLISECOND_NS)
#define SILENCE_NS (500 * MILLISECOND_NS)

enum {
    FETCH_ENTRIES_MAX = ETCD_OPERATIONS_MAX,
    LISTING_BYTES = 4 << 20, /* About as much work as a listing of a full log is for etcd. */
};

struct listed_entry {
    struct entry_id id;
    size_t size;
    uint64_t changed_at;
};

struct follower {
    struct node *node;
    struct guarded guarded; /* For listing and fetching. */
    struct etcd_caller watcher;
    uint64_t next_index;
    struct entry_id last; /* Of the entry before that, or zeros if it has not read that one. */

    /* The entry that it is reading. A watch tells of it before it tells of its index. */
    struct listed_entry current;
    uint8_t *body;
};

static bool was_trimmed(struct fault *fault)
{
    return FAIL(fault, FAULT_UNAVAILABLE, "an entry was deleted before this node had read it");
}

static bool begin_body(struct follower *follower, struct listed_entry listed, struct bytes value,
                       struct fault *fault)
{
    free(follower->body);
    follower->body = NULL;
    if (listed.size == 0 || listed.size > LOG_ENTRY_BYTES_MAX ||
        value.size != min64(listed.size, PIECE_BYTES))
        return FAIL(fault, FAULT_DAMAGED, "entry %" PRIu64 " of the log has the wrong size",
                    follower->next_index);
    follower->current = listed;
    follower->body = buffer_allocate(listed.size);
    if (!follower->body)
        return fault_no_memory(fault);
    memcpy(follower->body, value.data, value.size);
    return true;
}

static bool fetch_pieces(struct follower *follower, struct fault *fault)
{
    struct etcd_txn *txn = &follower->guarded.txn;
    const struct listed_entry *current = &follower->current;
    for (size_t at = PIECE_BYTES; at < current->size; at += PIECE_BYTES) {
        etcd_txn_begin(txn);
        etcd_get(txn, key_of_piece(&follower->node->keys, current->id, at / PIECE_BYTES));
        txn->moved_bytes = PIECE_BYTES;
        if (!etcd_run(&follower->guarded.caller, txn, fault))
            return false;
        struct bytes value = etcd_found(txn, 0, 0).value;
        if (value.size != min64(current->size - at, PIECE_BYTES))
            return was_trimmed(fault);
        memcpy(follower->body + at, value.data, value.size);
    }
    return true;
}

static bool finish_body(struct follower *follower, struct fault *fault)
{
    const struct listed_entry *current = &follower->current;
    struct raw_entry entry = {follower->next_index, current->changed_at, current->id, current->size,
                              follower->body};
    if (!fetch_pieces(follower, fault))
        return false;
    follower->body = NULL;
    if (!applier_add(follower->node, entry, fault))
        return false;
    follower->last = follower->current.id;
    follower->next_index++;
    return true;
}

static bool store_has_failed(struct node *node)
{
    node_lock(node);
    bool has_failed = node->applier.failure != FAULT_NONE || node->workers_end;
    node_unlock(node);
    return has_failed;
}

/* An entry with further pieces is the last of a fetch, so getting those spoils no reply. */
static bool fetch(struct follower *follower, const struct listed_entry *listed, size_t count,
                  struct fault *fault)
{
    struct etcd_txn *txn = &follower->guarded.txn;
    for (size_t done = 0; done < count && !store_has_failed(follower->node);) {
        size_t asked = 0;
        etcd_txn_begin(txn);
        for (; done + asked < count && asked < FETCH_ENTRIES_MAX && txn->moved_bytes < PIECE_BYTES;
             asked++) {
            const struct listed_entry *entry = &listed[done + asked];
            etcd_get(txn, key_of_entry(&follower->node->keys, entry->id, entry->size));
            txn->moved_bytes += min64(entry->size, PIECE_BYTES);
        }
        if (!etcd_run(&follower->guarded.caller, txn, fault))
            return false;
        for (size_t i = 0; i < asked; i++, done++) {
            struct etcd_item item = etcd_found(txn, i, 0);
            if (item.version == 0)
                return was_trimmed(fault);
            if (!begin_body(follower, listed[done], item.value, fault) ||
                !finish_body(follower, fault))
                return false;
        }
    }
    return true;
}

static int by_revision(const void *a, const void *b)
{
    uint64_t first = ((const struct listed_entry *)a)->changed_at;
    uint64_t second = ((const struct listed_entry *)b)->changed_at;
    return (first > second) - (first < second);
}

static bool read_listed(const struct node *node, struct etcd_item item, struct listed_entry *listed)
{
    listed->changed_at = item.changed_at;
    return key_read_entry(&node->keys, item.key, &listed->id, &listed->size);
}

/* Entries are only ever deleted from the front, so the last has the head's index, and so on back.
 */
static void sort_listing(const struct guarded *guarded, struct listed_entry *listed, size_t count)
{
    bool is_sound = count > 0 && count <= guarded->head.version;
    for (size_t i = 0; is_sound && i < count; i++)
        is_sound = read_listed(guarded->node, etcd_found(&guarded->txn, 0, i), &listed[i]);
    if (is_sound)
        qsort(listed, count, sizeof *listed, by_revision);
    if (!is_sound || listed[count - 1].changed_at != guarded->head.changed_at)
        guard_halt(guarded->node, GUARD_KEYS_CHANGED);
}

static bool note_entries(struct node *node, uint64_t first, const struct listed_entry *listed,
                         size_t count, struct fault *fault)
{
    bool is_noted = true;
    node_lock(node);
    for (size_t i = 0; is_noted && i < count; i++)
        is_noted = ledger_add(&node->ledger, first + i, listed[i].id, listed[i].size);
    node_unlock(node);
    return is_noted || fault_no_memory(fault);
}

/* If entries that it lacks are gone, it goes on after them, and the applier sees the gap. */
static bool catch_up(struct follower *follower, struct listed_entry *listed, size_t count,
                     struct fault *fault)
{
    sort_listing(&follower->guarded, listed, count);
    uint64_t first = follower->guarded.head.version - count + 1;
    if (follower->next_index <= first) {
        follower->next_index = first;
        follower->last = (struct entry_id){0};
    }
    size_t known = follower->next_index - first;
    if (follower->last.run != 0 && !entry_id_equal(listed[known - 1].id, follower->last))
        guard_halt(follower->node, GUARD_OTHER_ENTRIES);
    return note_entries(follower->node, first, listed, count, fault) &&
           fetch(follower, listed + known, count - known, fault);
}

static bool resume(struct follower *follower, struct fault *fault)
{
    struct node *node = follower->node;
    struct etcd_txn *txn = guarded_begin(&follower->guarded);
    etcd_get_all(txn, key_prefix_of_entries(&node->keys), ETCD_KEYS);
    size_t writer = etcd_get(txn, key_of_writer(&node->keys, node->address));
    txn->moved_bytes = LISTING_BYTES;
    if (!guarded_run(&follower->guarded, fault))
        return false;
    guard_check_writer(&follower->guarded, etcd_found(txn, writer, 0));
    uint64_t revision = txn->revision;
    size_t count = etcd_found_count(txn, 0);
    struct listed_entry *listed = calloc(count + 1, sizeof *listed);
    bool is_up = listed ? catch_up(follower, listed, count, fault) : fault_no_memory(fault);
    free(listed);
    return is_up &&
           etcd_watch(&follower->watcher, key_prefix_of_log(&node->keys), revision + 1, fault);
}

/* Each revision has an entry and then the head. */
static bool take_watched(struct follower *follower, struct etcd_item item, struct fault *fault)
{
    struct listed_entry listed;
    if (read_listed(follower->node, item, &listed))
        return begin_body(follower, listed, item.value, fault);
    if (!follower->body || item.changed_at != follower->current.changed_at ||
        item.version != follower->next_index)
        return FAIL(fault, FAULT_UNAVAILABLE, "etcd's watch has skipped an entry");
    return note_entries(follower->node, follower->next_index, &follower->current, 1, fault) &&
           finish_body(follower, fault);
}

static bool has_read_all(struct node *node)
{
    node_lock(node);
    bool has_all = node->read_index >= node->head;
    if (has_all)
        node_clear_trouble(node, WORKER_FOLLOWER);
    node_unlock(node);
    return has_all;
}

/* True if it has stopped for the store's sake. */
static bool watch(struct follower *follower, struct fault *fault)
{
    uint64_t content_ns = clock_now_ns();
    while (!store_has_failed(follower->node)) {
        size_t count;
        if (!etcd_watch_await(&follower->watcher, WATCH_WAIT_NS, &count, fault))
            return false;
        for (size_t i = 0; i < count; i++)
            if (!take_watched(follower, etcd_watched(&follower->watcher, i), fault))
                return false;
        if (count > 0 || has_read_all(follower->node))
            content_ns = clock_tick_ns();
        else if (clock_tick_ns() > content_ns + SILENCE_NS)
            return FAIL(fault, FAULT_UNAVAILABLE, "etcd's watch is silent");
    }
    return true;
}

/* The entry that the store has got to is read again, so that the applier can compare it. */
static void start_from_store(struct follower *follower)
{
    struct node *node = follower->node;
    follower->next_index = max64(node->applier.position.index, 1);
    follower->last = (struct entry_id){0};
    node->read_index = follower->next_index - 1;
}

static void follow(struct follower *follower)
{
    struct node *node = follower->node;
    struct fault fault;
    bool has_joined = node->epoch != 0;
    node_unlock(node);
    bool is_well = has_joined ? resume(follower, &fault) && watch(follower, &fault)
                              : join_log(&follower->guarded, &fault);
    etcd_caller_close(&follower->watcher);
    node_lock(node);
    if (!is_well)
        node_back_off(node, WORKER_FOLLOWER, &fault);
    if (node->applier.failure != FAULT_NONE && node_sleep(node, WORKER_FOLLOWER, SECOND_NS)) {
        applier_recover(node);
        start_from_store(follower);
    }
    if (!has_joined)
        start_from_store(follower);
}

void *follower_run(void *argument)
{
    struct node *node = argument;
    struct follower follower = {.node = node};
    guarded_init(&follower.guarded, node);
    etcd_caller_init(&follower.watcher, &node->etcd);
    node_lock(node);
    while (!node->workers_end)
        follow(&follower);
    node_unlock(node);
    guarded_free(&follower.guarded);
    free(follower.body);
    return NULL;
}
