/* What a write has to work with during one step.
 *
 * A write runs in steps of bounded time, each in some transaction. Only its last step changes what
 * readers see. Between steps it keeps no pointer into a transaction, and little memory. */
#ifndef STORAGE_EDIT_STEP_H
#define STORAGE_EDIT_STEP_H

#include "storage/base/work.h"
#include "storage/db/txn.h"
#include "storage/edit/encoder.h"
#include "storage/view/reader.h"

/* A transaction takes no more long steps once it has this much to sync. */
#define STEP_TXN_BYTES_MAX (8 << 20)

/* What all writes share. It belongs to the writing thread. */
struct write_context {
    struct store_context *store;
    struct txn txn;
    uint64_t stop_ns;     /* Of the step at hand. */
    uint64_t *room_bytes; /* What its write has left of its command's room. */
    struct reader reader; /* Of the transaction. */
    struct fold_queue *folds;
    struct encoder encoder;

    /* Plain bits for which no write has a use after its step. */
    struct plain block, operand, merged, scratch;

    uint32_t open_uploads;
    uint64_t spooled_bytes; /* Of all uploads; see write/spool.h. */
    size_t removes_max;     /* For one delete by prefix. */
    bool owes_sweep;        /* Garbage will be swept between passes. */
    bool is_copying;        /* A compact is, so nothing may be committed. */
};

/* The writes of one client, which take effect in the order that they came. */
struct origin {
    struct upload *upload;
    struct write_list queued; /* Those whose turn has not come. */
    size_t active;            /* Those that the scheduler has taken from there. */
    bool cancelled;           /* One was, so no later one may take effect. */
    atomic_bool gone;         /* Any thread may set it: nobody waits for its writes any more. */
};

/* Tells upkeep whether a write that has started reads or changes a vector. */
struct in_use {
    bool (*has)(const void *context, const struct name *name);
    const void *context;
};

/* A step asks this after each block or so, and thus always gets something done. */
static inline bool step_is_over(const struct write_context *context)
{
    return context->txn.written_bytes >= STEP_TXN_BYTES_MAX || clock_now_ns() >= context->stop_ns;
}

/* What each kind of write provides. All but `step` may be NULL. */
struct write_kind {
    /* Checks its names and limits, and sets own.name. The default checks the command's name, if its
     * kind has one. */
    bool (*check)(struct write *write);

    /* About how many bytes of plain bits the write will go through, from the catalogue alone. */
    uint64_t (*estimate)(const struct write *write, const struct write_context *context);

    /* Sets own.done and the result once it is the last. Fails with the write's own fault. */
    bool (*step)(struct write *write, struct write_context *context);

    /* Frees own.state, if there is any, when the write is done or has failed. */
    void (*release)(struct write *write, struct write_context *context);
};

#endif
