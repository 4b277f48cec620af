#include "storage/write/reclaim.h"

#include "storage/db/catalogue.h"
#include "storage/db/expiry.h"
#include "storage/db/garbage.h"
#include "storage/write/logged.h"
#include "storage/write/naming.h"
#include "storage/write/write.h"

/* When there is no room even for one delete, a reader keeps the free pages from reuse. Most let go
 * by themselves within milliseconds. The others are told to, and get time to notice. */
#define RETRY_NS (10 * MILLISECOND_NS)
#define ENDS_READERS_AFTER_NS (100 * MILLISECOND_NS)
#define GIVES_UP_AFTER_NS (2 * SECOND_NS)

/* The date can be set, so a long wait for it is made of short ones. */
#define EXPIRY_WAIT_MS_MAX 60000
#define EXPIRY_RETRY_MS 100

#define SHRINK_MAX GARBAGE_SWEEP_SCALE_MAX

/* One try at a transaction. */
struct attempt {
    size_t deletes_max;
    bool sweeps;
    size_t deletes; /* Those that it ran. */
    struct fault fault;
};

uint64_t reclaim_due_ns(const struct reclaimer *reclaimer, const struct db *db)
{
    bool has_upkeep = (db->has_garbage || reclaimer->owes_commit) && !reclaimer->upkeep_failed;
    if (reclaimer->deletes.first || has_upkeep)
        return reclaimer->retry_ns;
    if (db->next_expiry_ms == CLOCK_NEVER || reclaimer->upkeep_failed)
        return CLOCK_NEVER;
    uint64_t now_ms = db_date_ms(db);
    if (db->next_expiry_ms <= now_ms)
        return reclaimer->retry_ns;
    if (db->follows_log)
        return CLOCK_NEVER; /* Only a write moves its date. */
    return clock_now_ns() + min64(db->next_expiry_ms - now_ms, EXPIRY_WAIT_MS_MAX) * MILLISECOND_NS;
}

/* A delete keeps no state, so one whose transaction has failed can simply run again. */
static void run_deletes(const struct reclaimer *reclaimer, struct write_context *context,
                        struct attempt *attempt)
{
    attempt->deletes = 0;
    /* Two halvings for each step, so that the smallest transaction removes one vector. */
    context->removes_max = max64(NAMING_REMOVES_MAX >> 2 * reclaimer->shrink, 1);
    for (struct write *write = reclaimer->deletes.first;
         write && attempt->deletes < attempt->deletes_max; write = write->next) {
        attempt->deletes++;
        write->fault.kind = FAULT_NONE;
        if (txn_is_broken(&context->txn))
            break;
        write_step(write, context);
        if (write->command->kind == COMMAND_REMOVE_MANY)
            break; /* That is enough for one transaction. */
    }
}

static bool remove_if_expired(struct txn *txn, const struct expiry_mark *mark, uint64_t now_ms)
{
    struct vector vector;
    struct fault fault;
    bool expired = mark->name.size > 0 &&
                   catalogue_get(&txn->snapshot, &mark->name, 0, &vector, &fault) &&
                   has_expired(vector.expires_at_ms, now_ms);
    return (!expired || catalogue_remove(txn, &mark->name, &fault)) &&
           expiry_remove(txn, mark, &fault);
}

/* Commands already take these for missing, so only their space is at stake. */
static void remove_expired(const struct reclaimer *reclaimer, struct txn *txn, size_t count_max)
{
    struct db *db = txn->snapshot.db;
    uint64_t now_ms = db_date_ms(db);
    uint64_t retry_ms = CLOCK_NEVER;
    struct expiry_mark mark = {0};
    struct fault in_txn_too;
    if (db->next_expiry_ms > now_ms)
        return;
    for (size_t count = 0;
         expiry_next(txn, &mark, &in_txn_too) && mark.at_ms <= now_ms && count < count_max;) {
        if (reclaimer->in_use.has(reclaimer->in_use.context, &mark.name))
            retry_ms = now_ms + EXPIRY_RETRY_MS;
        else if (remove_if_expired(txn, &mark, now_ms))
            count++;
        else
            return;
    }
    db->next_expiry_ms = min64(mark.at_ms, retry_ms);
}

static bool try_commit(struct reclaimer *reclaimer, struct write_context *context,
                       struct attempt *attempt)
{
    struct db *db = &context->store->db;
    struct txn *txn = &context->txn;
    txn_begin(db, txn);
    run_deletes(reclaimer, context, attempt);
    uint64_t next_expiry_ms = db->next_expiry_ms;
    if (attempt->sweeps && !txn_is_broken(txn))
        remove_expired(reclaimer, txn, attempt->deletes_max);
    logged_before_commit(txn);
    bool had_garbage = db->has_garbage;
    bool sweeps = attempt->sweeps && had_garbage && !txn_is_broken(txn);
    if (sweeps)
        garbage_sweep(txn, SHRINK_MAX - reclaimer->shrink, context->stop_ns, &attempt->fault);
    bool frees_parts = sweeps && txn->changed;
    if (reclaimer->owes_commit && !txn->changed)
        txn_force_commit(txn);
    if (!txn_commit(txn, &attempt->fault)) {
        db->has_garbage = had_garbage;
        db->next_expiry_ms = next_expiry_ms;
        return false;
    }
    reclaimer->owes_commit = frees_parts;
    return true;
}

/* Does less and less until it fits. */
static bool commit_what_fits(struct reclaimer *reclaimer, struct write_context *context,
                             struct attempt *attempt)
{
    attempt->deletes_max = (size_t)1 << (SHRINK_MAX - reclaimer->shrink);
    attempt->sweeps = true;
    if (try_commit(reclaimer, context, attempt)) {
        reclaimer->shrink -= min32(reclaimer->shrink, 2);
        return true;
    }
    if (attempt->fault.kind != FAULT_FULL)
        return false;
    disk_spend_reserve(&context->store->db.disk);
    reclaimer->shrink = SHRINK_MAX;
    attempt->deletes_max = 1;
    if (try_commit(reclaimer, context, attempt))
        return true;
    attempt->sweeps = false;
    return attempt->fault.kind == FAULT_FULL && reclaimer->deletes.first &&
           try_commit(reclaimer, context, attempt);
}

/* False once it has waited for room long enough. */
static bool wait_for_room(struct reclaimer *reclaimer, struct write_context *context)
{
    struct store_context *store = context->store;
    uint64_t now_ns = clock_now_ns();
    if (reclaimer->stuck_since_ns == 0)
        reclaimer->stuck_since_ns = now_ns;
    uint64_t stuck_ns = now_ns - reclaimer->stuck_since_ns;
    if (stuck_ns >= GIVES_UP_AFTER_NS)
        return false;
    if (stuck_ns >= ENDS_READERS_AFTER_NS && reclaimer->deletes.first)
        store->oldest_snapshot_allowed = store->db.committed;
    reclaimer->owes_commit = true; /* The pages of the last commit may be just what is missing. */
    try_commit(reclaimer, context, &(struct attempt){.deletes_max = 0, .sweeps = false});
    reclaimer->retry_ns = now_ns + RETRY_NS;
    return true;
}

void reclaim_pass(struct reclaimer *reclaimer, struct write_context *context,
                  struct write_list *over)
{
    struct attempt attempt;
    bool committed = commit_what_fits(reclaimer, context, &attempt);
    if (!committed && attempt.fault.kind == FAULT_FULL && wait_for_room(reclaimer, context))
        return;
    reclaimer->stuck_since_ns = reclaimer->retry_ns = 0;
    reclaimer->upkeep_failed = !committed;
    for (size_t i = 0; reclaimer->deletes.first && (!committed || i < attempt.deletes); i++) {
        struct write *write = write_list_pop(&reclaimer->deletes);
        if (!committed)
            write->fault = attempt.fault;
        write_list_push(over, write);
    }
}
