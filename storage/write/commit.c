#include "storage/write/commit.h"

#include <malloc.h>

#include "storage/db/disk.h"
#include "storage/db/garbage.h"

enum {
    STEP_BYTES = 8 << 20,
    SHORT_STEP_BYTES = 32 << 10, /* Once the transaction has had a full step's worth. */
    TXN_BYTES_MAX = 24 << 20,
    NAME_HASHES = 1 << 16,
    LONG_WRITES_MAX = 6, /* Of one kind under way; each holds megabytes. */
    SHORT_CHANGE_POSITIONS = 4,
};

/* What the writes that are still to finish keep later ones from. A clash of hashes only delays. */
struct held {
    uint64_t pass;
    size_t under_way[WRITE_KINDS];
    uint8_t names[NAME_HASHES / 8];
};

void write_queue_push(struct write_queue *queue, struct write *write)
{
    write->next = NULL;
    *(queue->last ? &queue->last->next : &queue->first) = write;
    queue->last = write;
}

struct write *write_queue_pop(struct write_queue *queue)
{
    struct write *write = queue->first;
    queue->first = write->next;
    if (!queue->first)
        queue->last = NULL;
    return write;
}

void write_queue_move(struct write_queue *queue, struct write_queue *more)
{
    if (!more->first)
        return;
    *(queue->last ? &queue->last->next : &queue->first) = more->first;
    queue->last = more->last;
    *more = (struct write_queue){0};
}

void commit_keep_heap(void)
{
    mallopt(M_MMAP_THRESHOLD, 2 << 20);
    mallopt(M_TRIM_THRESHOLD, TXN_BYTES_MAX + STEP_BYTES);
}

static bool frees_space(const struct write *write)
{
    return write->kind == WRITE_DELETE || write->kind == WRITE_ABORT;
}

/* The hashes of the names that a write changes; returns how many. */
static size_t hash_names(const struct write *write, uint32_t hashes[2])
{
    if (write->kind == WRITE_ABORT || (write->kind == WRITE_UPLOAD && !write->upload.last))
        return 0;
    hashes[0] = record_checksum(write->name.text, write->name.size, 0) % NAME_HASHES;
    if (write->kind != WRITE_RENAME)
        return 1;
    hashes[1] = record_checksum(write->old_name.text, write->old_name.size, 0) % NAME_HASHES;
    return 2;
}

static bool is_held(const struct held *held, const struct write *write)
{
    uint32_t hashes[2];
    bool clash = write->origin->waiting_in == held->pass;
    for (size_t i = hash_names(write, hashes); i-- > 0;)
        clash |= held->names[hashes[i] / 8] >> hashes[i] % 8 & 1;
    bool may_be_long =
        write->kind == WRITE_COMBINE ||
        (write->kind == WRITE_CHANGE && write->change.count > SHORT_CHANGE_POSITIONS);
    return clash ||
           (may_be_long && !write->progress && held->under_way[write->kind] >= LONG_WRITES_MAX);
}

static void hold(struct held *held, const struct write *write)
{
    uint32_t hashes[2];
    write->origin->waiting_in = held->pass;
    held->under_way[write->kind] += write->progress != NULL;
    for (size_t i = hash_names(write, hashes); i-- > 0;)
        held->names[hashes[i] / 8] |= (uint8_t)(1 << hashes[i] % 8);
}

/* LMDB reuses the pages that a transaction freed only after one more has committed. */
static void turn_over(struct txn *txn)
{
    txn->store->upkeep.turnover = false;
    txn->store->saved_serial = 0;
    txn->changed = true;
}

/* Gives a step to every write of one class that may have one, and commits. */
static bool run(struct store *store, const struct write_queue *queue, bool freeing,
                struct fault *fault)
{
    struct txn txn;
    bool begun = txn_begin(store, &txn, fault);
    struct held held = {.pass = ++store->passes};
    for (struct write *write = queue->first; write; write = write->next) {
        write->stepped = frees_space(write) == freeing && !txn.broken.kind &&
                         txn.written_bytes < TXN_BYTES_MAX && !is_held(&held, write);
        if (write->stepped) {
            write->fault.kind = FAULT_NONE;
            uint64_t budget = txn.work_bytes < STEP_BYTES ? STEP_BYTES : SHORT_STEP_BYTES;
            if (!begun || !write_step(write, &txn, budget))
                write->done = true;
        }
        if (!write->stepped || !write->done)
            hold(&held, write);
    }
    if (!begun)
        return false;
    bool upkeep = freeing && !store->upkeep.failed;
    if (upkeep && store->upkeep.turnover)
        turn_over(&txn);
    if (upkeep && store->upkeep.sweep && !txn.broken.kind)
        garbage_sweep(&txn, fault); /* A failure breaks the transaction. */
    return txn_commit(&txn, fault);
}

/* With no room, tries again with the reserve and the smallest sweep, and then with no upkeep. The
 * writes of this class have no state that a failed transaction leaves behind. */
static bool run_freeing(struct store *store, const struct write_queue *queue, struct fault *fault)
{
    store->upkeep.failed = false;
    if (run(store, queue, true, fault))
        return true;
    if (fault->kind == FAULT_FULL) {
        disk_spend_reserve(store);
        store->upkeep = (struct upkeep){.sweep = true, .turnover = true};
        if (run(store, queue, true, fault))
            return true;
    }
    store->upkeep = (struct upkeep){.sweep = true, .turnover = true, .failed = true};
    return fault->kind == FAULT_FULL && run(store, queue, true, fault);
}

static bool upkeep_owed(const struct store *store)
{
    return store->upkeep.sweep || store->upkeep.turnover;
}

bool commit_is_due(const struct store *store, const struct write_queue *queue)
{
    return queue->first || (upkeep_owed(store) && !store->upkeep.failed);
}

/* The two classes take turns, except that a full store gets its space back first. */
static bool chooses_freeing(struct store *store, const struct write_queue *queue)
{
    bool wanted[2] = {false, upkeep_owed(store)};
    for (const struct write *write = queue->first; write; write = write->next)
        wanted[frees_space(write)] = true;
    bool urgent = store->was_full && upkeep_owed(store) && !store->upkeep.failed;
    store->freed_last = wanted[true] && (!wanted[false] || !store->freed_last || urgent);
    return store->freed_last;
}

void commit_pass(struct store *store, struct write_queue *queue, struct write_queue *finished)
{
    bool freeing = chooses_freeing(store, queue);
    if (!freeing && store->reserve_spent)
        disk_fill_reserve(store);
    struct fault fault;
    bool committed = freeing ? run_freeing(store, queue, &fault) : run(store, queue, false, &fault);
    store->was_full &= !(freeing && !upkeep_owed(store));

    struct write_queue passed = {0};
    write_queue_move(&passed, queue);
    while (passed.first) {
        struct write *write = write_queue_pop(&passed);
        bool lost = write->stepped && !committed;
        if (lost && write->kind != WRITE_ABORT) /* An abort takes effect in memory. */
            write->fault = fault;
        bool over = lost || (write->stepped && write->done);
        if (over)
            write_release(write, lost);
        store->was_full |= over && write->fault.kind == FAULT_FULL;
        write_queue_push(over ? finished : queue, write);
    }
    store->freed_last &= queue->first != NULL;
}
