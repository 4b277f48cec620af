#include "storage/commit.h"

#include "storage/disk.h"
#include "storage/garbage.h"

enum {
    STEP_BYTES = 8 << 20,
    SHORT_STEP_BYTES = 32 << 10, /* Once the transaction has had a full step's worth. */
    TXN_BYTES_MAX = 24 << 20,
    NAME_HASHES = 1 << 16,
    LONG_WRITES_MAX = 8, /* Sets, clears and combines under way; each holds megabytes. */
};

/* What the writes that are still to finish keep later ones from. A clash of hashes only delays. */
struct held {
    uint64_t pass;
    size_t long_writes;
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
    bool may_be_long = write->kind == WRITE_CHANGE || write->kind == WRITE_COMBINE;
    return clash || (may_be_long && !write->progress && held->long_writes >= LONG_WRITES_MAX);
}

static void hold(struct held *held, const struct write *write)
{
    uint32_t hashes[2];
    write->origin->waiting_in = held->pass;
    held->long_writes += write->progress && write->kind != WRITE_UPLOAD;
    for (size_t i = hash_names(write, hashes); i-- > 0;)
        held->names[hashes[i] / 8] |= (uint8_t)(1 << hashes[i] % 8);
}

/* LMDB reuses the pages that a transaction freed only after one more has committed. */
static void turn_over(struct txn *txn)
{
    txn->store->turnover_due = false;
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
            uint64_t budget = txn.written_bytes < STEP_BYTES ? STEP_BYTES : SHORT_STEP_BYTES;
            if (!begun || !write_step(write, &txn, budget))
                write->done = true;
        }
        if (!write->stepped || !write->done)
            hold(&held, write);
    }
    if (!begun)
        return false;
    if (freeing && store->turnover_due)
        turn_over(&txn);
    if (freeing && store->sweep_due && !txn.broken.kind)
        garbage_sweep(&txn, fault); /* A failure breaks the transaction. */
    return txn_commit(&txn, fault);
}

static bool upkeep_due(const struct store *store)
{
    return store->sweep_due || store->turnover_due;
}

bool commit_is_due(const struct store *store, const struct write_queue *queue)
{
    return queue->first || upkeep_due(store);
}

void commit_pass(struct store *store, struct write_queue *queue, struct write_queue *finished)
{
    bool wanted[2] = {false, upkeep_due(store)};
    for (const struct write *write = queue->first; write; write = write->next)
        wanted[frees_space(write)] = true;
    bool freeing = wanted[true] && (!wanted[false] || !store->freed_last);
    store->freed_last = freeing;
    if (!freeing && store->reserve_spent)
        disk_fill_reserve(store);

    struct fault fault;
    bool committed = run(store, queue, freeing, &fault);
    if (!committed && freeing && fault.kind == FAULT_FULL && disk_spend_reserve(store))
        committed = run(store, queue, freeing, &fault); /* These writes have no state to undo. */
    if (!committed && freeing)
        store->sweep_due = store->turnover_due = false; /* The next delete tries again. */

    struct write_queue passed = {0};
    write_queue_move(&passed, queue);
    while (passed.first) {
        struct write *write = write_queue_pop(&passed);
        bool lost = write->stepped && !committed;
        if (lost)
            write->fault = fault;
        bool over = lost || (write->stepped && write->done);
        if (over)
            write_release(write, lost);
        write_queue_push(over ? finished : queue, write);
    }
}
