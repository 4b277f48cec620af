/* Applies writes and commits them together. This is the one place where the store changes, and it
 * belongs to one thread.
 *
 * A *pass* is one transaction of bounded time and size. It first runs the *quick* writes that may
 * start (order.h), which have so little to do that one step finishes them. Then the *long* ones
 * take turns by steps. Every other turn goes to the one with the least to do, so that a crowd of
 * large writes does not hold up a smaller one. Deletes (reclaim.h) and folds (folding.h) have
 * passes of their own.
 *
 * A write ends in one of four ways:
 * - It is done, and its last transaction is committed.
 * - It is refused, and has changed nothing.
 * - A transaction in which it had a step fails.
 * - It is cancelled: its deadline has passed, or it may take minutes and nobody waits for it or it
 *   holds up a stop. The later writes of its origin may count on it, so they are cancelled too. */
#ifndef STORAGE_WRITE_SCHEDULER_H
#define STORAGE_WRITE_SCHEDULER_H

#include "storage/write/folding.h"
#include "storage/write/reclaim.h"

enum pass_kind {
    PASS_WRITES,
    PASS_RECLAIM,
    PASS_FOLDS,
    PASS_KINDS,
    PASS_NONE = PASS_KINDS,
};

struct scheduler {
    struct write_context context;
    struct reclaimer reclaimer;
    struct fold_queue folds;
    struct write_list line;    /* See order.h. */
    struct write_list running; /* The long writes that may have steps. */
    bool line_may_move;        /* Since it was last gone through. */
    uint64_t pass_ns;          /* How long a pass works before it commits. */
    uint64_t brief_until_ns;   /* Until then, long writes get a single turn in each pass. */
    uint64_t passes;           /* Also the number of the one under way. */
    bool cheapest_is_next;
    enum pass_kind last_pass;
    uint64_t short_of_room_until_ns; /* Set when a write finds no room. */
};

void scheduler_init(struct scheduler *scheduler, struct store_context *store);

/* It has no writes left. */
void scheduler_free(struct scheduler *scheduler);

void scheduler_add(struct scheduler *scheduler, struct write *write);

/* When a pass will have something to do, which may be only upkeep, or CLOCK_NEVER. */
uint64_t scheduler_due_ns(const struct scheduler *scheduler);

/* Adds to `over` the writes that are now on disk or have failed. True if it committed anything. */
bool scheduler_pass(struct scheduler *scheduler, struct write_list *over);

#endif
