#include "server/cluster/keeper.h"

#include "server/cluster/forget.h"
#include "server/cluster/node/members.h"
#include "server/cluster/node/outbox.h"
#include "server/cluster/node/room.h"
#include "server/cluster/trim.h"
#include "server/log.h"

#define ROUND_NS (500 * MILLISECOND_NS)
#define QUICK_ROUND_NS (25 * MILLISECOND_NS) /* While writes wait for a shorter log. */
#define COMPLAINT_GAP_NS (60 * SECOND_NS)

enum {
    UPLOADS_LISTED_MAX = 1024,
    KEPT_ENTRY_BYTES_MAX = 64 << 10,
};

struct keeper {
    struct node *node;
    struct guarded guarded;
    struct trimmer trimmer;
    struct buffer record;
    uint64_t round_ns; /* When the last began, */
    uint64_t put_ns;   /* and when the last put passed. */
    uint64_t complained_ns;
    size_t upload_count;
    struct upload_id uploads[UPLOADS_LISTED_MAX];
};

static bool await_round(struct keeper *keeper)
{
    struct node *node = keeper->node;
    while (!node->workers_end) {
        bool is_quick = node->outbox.is_held && members_have_majority(node);
        uint64_t due_ns = keeper->round_ns + (is_quick ? QUICK_ROUND_NS : ROUND_NS);
        if (node->epoch != 0 && (node->membership.has_news || clock_now_ns() >= due_ns))
            break;
        node_wait(node, WORKER_KEEPER, node->epoch != 0 ? due_ns : CLOCK_NEVER);
    }
    node->membership.has_news = false;
    forget_begin_round(node);
    keeper->round_ns = clock_now_ns();
    return !node->workers_end;
}

static bool exchange_records(struct keeper *keeper, bool puts, struct fault *fault)
{
    struct node *node = keeper->node;
    struct guarded *guarded = &keeper->guarded;
    node_lock(node);
    bool has_record = members_write_own(node, &keeper->record);
    node_unlock(node);
    if (!has_record)
        return fault_no_memory(fault);
    struct etcd_txn *txn = guarded_begin(guarded);
    if (puts)
        etcd_put(txn, key_of_member(&node->keys, node->address), buffer_as_bytes(&keeper->record));
    size_t members = etcd_get_all(txn, key_of_member(&node->keys, ""), ETCD_VALUES);
    size_t entries = etcd_get_all(txn, key_prefix_of_entries(&node->keys), ETCD_COUNT);
    size_t writer = etcd_get(txn, key_of_writer(&node->keys, node->address));
    if (!guarded_run(guarded, fault))
        return false;
    guard_check_writer(guarded, etcd_found(txn, writer, 0));
    uint64_t head = guarded->head.version;
    uint64_t now_ns = clock_now_ns();
    node_lock(node);
    bool could_be_heard = puts && now_ns - keeper->put_ns < 3 * ROUND_NS; /* As this node was. */
    members_update(node, txn, members, could_be_heard);
    ledger_cut(&node->ledger, head + 1 - min64(etcd_found_count(txn, entries), head));
    if (puts) {
        node->membership.has_self = true;
        keeper->put_ns = now_ns;
    }
    node_clear_trouble(node, WORKER_KEEPER);
    node_wake(node, WORKER_APPENDER);
    node_unlock(node);
    return true;
}

/* The uploads were listed before the members were read, so all their owners are among those. */
static void clear_away(struct keeper *keeper)
{
    struct node *node = keeper->node;
    const struct ledger *ledger = &node->ledger;
    node_lock(node);
    for (size_t i = 0; i < keeper->upload_count && node_applied(node) >= node->ready_index; i++) {
        struct upload_id id = keeper->uploads[i];
        if (id.owner == node->run ? !stagings_have(&node->replication.stagings, id.serial)
                                  : members_run_is_over(node, id.owner))
            outbox_unstage(node, id);
    }
    /* The last entry always stays, so a large one is followed by an empty one. */
    if (ledger->first == node->head && ledger_weight_from(ledger, 0) > KEPT_ENTRY_BYTES_MAX)
        node->outbox.wants_tick = true;
    node_wake(node, WORKER_APPENDER);
    node_unlock(node);
}

/* The node serves on without it, until etcd runs out of space. */
static void complain_of_upkeep(struct keeper *keeper, const struct fault *fault)
{
    bool is_due = clock_is_ago(keeper->complained_ns, COMPLAINT_GAP_NS);
    log_line(is_due ? LEVEL_WARN : LEVEL_DEBUG, "cannot free space in etcd: %s", fault->text);
    if (is_due)
        keeper->complained_ns = clock_now_ns();
}

static bool run_round(struct keeper *keeper, struct fault *fault)
{
    struct guarded *guarded = &keeper->guarded;
    room_measure(keeper->node); /* Other programs may use the disk too. */
    if (!store_list_uploads(keeper->node->store, keeper->uploads, UPLOADS_LISTED_MAX,
                            &keeper->upload_count, fault))
        keeper->upload_count = 0;
    bool has_freed;
    if (exchange_records(keeper, true, fault))
        has_freed = trim_after_put(&keeper->trimmer, guarded, guarded->txn.revision, fault);
    else if (guarded->caller.failure == ETCD_NO_SPACE && exchange_records(keeper, false, fault))
        has_freed = trim_without_space(&keeper->trimmer, guarded, fault);
    else
        return false;
    if (!has_freed)
        complain_of_upkeep(keeper, fault);
    forget_due(guarded);
    clear_away(keeper);
    return true;
}

void *keeper_run(void *argument)
{
    struct node *node = argument;
    struct keeper keeper = {.node = node};
    struct fault fault;
    guarded_init(&keeper.guarded, node);
    node_lock(node);
    while (await_round(&keeper)) {
        node_unlock(node);
        bool has_run = run_round(&keeper, &fault);
        node_lock(node);
        if (!has_run && node_back_off(node, WORKER_KEEPER, &fault))
            node->membership.has_news = true;
    }
    bool says_goodbye = node->membership.has_self;
    node_unlock(node);
    if (says_goodbye)
        exchange_records(&keeper, true, &fault);
    guarded_free(&keeper.guarded);
    buffer_free(&keeper.record);
    return NULL;
}
