#include "server/cluster/trim.h"

#include "server/cluster/node/members.h"
#include "server/etcd/upkeep.h"
#include "server/log.h"

#define STALLED_AFTER_NS (20 * SECOND_NS)
#define COMPACT_EVERY_NS (5 * SECOND_NS)
#define RECOVERY_GAP_NS_MAX (16 * SECOND_NS)

enum {
    KEPT_BYTES_MAX = 8 << 20, /* For a member that does not keep up. */
    MUCH_BYTES = 1 << 20,     /* Any member deletes this much. Less is left to the first. */
    COMPACT_BYTES = 8 << 20,  /* A compaction also rewrites live entries, so it should be rare. */
    RUNS_MAX = 40,            /* In one trim, which has two operations for each. */
};

static uint64_t applied_by_majority(const struct membership *all)
{
    uint64_t applied[ROSTER_MEMBERS_MAX] = {0};
    for (size_t i = 0; i < all->count; i++)
        applied[i] = all->members[i].shown.applied;
    return members_majority_reaches(applied, all->count);
}

static bool holds_log(const struct node *node, const struct known_member *member)
{
    bool has_stalled = clock_now_ns() - member->moved_ns >= STALLED_AFTER_NS;
    return (member_keeps_up(member) && !has_stalled) ||
           (member->needs + 1 >= node->ledger.first &&
            ledger_weight_from(&node->ledger, member->needs + 1) <= KEPT_BYTES_MAX);
}

/* The index of the first entry that must stay. */
static uint64_t first_to_keep(const struct node *node)
{
    const struct membership *all = &node->membership;
    uint64_t first = min64(applied_by_majority(all), ledger_end(&node->ledger) - 1);
    for (size_t i = 0; i < all->count; i++)
        if (holds_log(node, &all->members[i]))
            first = min64(first, all->members[i].needs);
    return first;
}

static bool is_first_to_serve(const struct node *node)
{
    const struct membership *all = &node->membership;
    for (size_t i = 0; i < all->count; i++)
        if (all->members[i].shown.state == MEMBER_SERVING)
            return all->members[i].run == node->run;
    return true;
}

/* The entries up to `end`, as the last of each run. */
struct cut {
    uint64_t end, bytes;
    size_t run_count;
    struct entry_id lasts[RUNS_MAX];
};

static void plan_cut(const struct node *node, struct cut *cut)
{
    const struct ledger *ledger = &node->ledger;
    uint64_t first = ledger_end(ledger) > ledger->first ? first_to_keep(node) : 0;
    *cut = (struct cut){.end = ledger->first};
    for (; cut->end < first; cut->end++) {
        struct entry_id id = ledger_id(ledger, cut->end);
        size_t place = 0;
        while (place < cut->run_count && cut->lasts[place].run != id.run)
            place++;
        if (place == RUNS_MAX)
            break;
        cut->lasts[place] = id;
        if (place == cut->run_count)
            cut->run_count++;
    }
    cut->bytes = ledger_weight_from(ledger, 0) - ledger_weight_from(ledger, cut->end);
}

static bool trim(struct guarded *guarded, struct fault *fault)
{
    struct node *node = guarded->node;
    struct cut cut;
    node_lock(node);
    plan_cut(node, &cut);
    bool is_due = cut.bytes >= MUCH_BYTES || (cut.bytes > 0 && is_first_to_serve(node));
    node_unlock(node);
    if (!is_due)
        return true;
    struct etcd_txn *txn = guarded_begin(guarded);
    for (size_t i = 0; i < cut.run_count; i++)
        keys_delete_through(&node->keys, txn, cut.lasts[i]);
    txn->moved_bytes = min64(cut.bytes, MUCH_BYTES);
    if (!guarded_run(guarded, fault))
        return false;
    node_lock(node);
    ledger_cut(&node->ledger, cut.end);
    node_wake(node, WORKER_APPENDER);
    node_unlock(node);
    return true;
}

/* It compacts at a put, and behind the newest revision. A crash of etcd during any other compaction
 * can lower its revision. */
bool trim_after_put(struct trimmer *trimmer, struct guarded *guarded, uint64_t revision,
                    struct fault *fault)
{
    struct node *node = guarded->node;
    struct trim_point behind = trimmer->last_put;
    uint64_t now_ns = clock_now_ns();
    node_lock(node);
    bool is_ours = is_first_to_serve(node);
    trimmer->last_put = (struct trim_point){revision, node->ledger.total_weight -
                                                          ledger_weight_from(&node->ledger, 0)};
    node_unlock(node);
    if (behind.revision == 0 || now_ns - trimmer->compacted_ns >= COMPACT_EVERY_NS ||
        behind.deleted_bytes - trimmer->compacted.deleted_bytes >= COMPACT_BYTES) {
        trimmer->compacted = behind;
        trimmer->compacted_ns = now_ns;
        if (is_ours && behind.revision != 0 &&
            !etcd_compact(&guarded->caller, behind.revision, fault))
            return false;
    }
    if (now_ns > trimmer->recovery_ns + RECOVERY_GAP_NS_MAX)
        trimmer->recovery_gap_ns = 0;
    return trim(guarded, fault);
}

/* If the space is another program's, recovery does not help, so it is tried less and less often. */
bool trim_without_space(struct trimmer *trimmer, struct guarded *guarded, struct fault *fault)
{
    if (!trim(guarded, fault))
        return false;
    if (clock_now_ns() < trimmer->recovery_ns + trimmer->recovery_gap_ns)
        return true;
    log_line(LEVEL_WARN, "etcd is over its quota; compacting and defragmenting it");
    bool has_recovered = etcd_recover_space(&guarded->caller, guarded->txn.revision, fault);
    trimmer->recovery_ns = clock_now_ns();
    trimmer->recovery_gap_ns =
        min64(max64(2 * trimmer->recovery_gap_ns, SECOND_NS), RECOVERY_GAP_NS_MAX / 2);
    return has_recovered;
}
