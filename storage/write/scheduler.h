/* Applies writes and commits them together. This is the one place where the store changes, and it
 * belongs to one thread.
 *
 * A *pass* is one transaction of bounded time and size. It first runs the *quick* writes that may
 * start (order.h), which have so little to do that one step finishes them. Then the *long* ones
 * take turns by steps. Every other turn goes to the one with the least to do, so that a crowd of
 * large writes does not hold up a smaller one. Deletes have passes of their own (reclaim.h).
 *
 * A write ends in one of four ways:
 * - It is done, and its last transaction is committed.
 * - It is refused, and has changed nothing.
 * - A transaction in which it had a step fails.
 * - It is cancelled: its deadline has passed, or it is a combine that nobody waits for or that
 *   holds up a stop. The later writes of its origin may count on it, so they are cancelled too. */
#ifndef STORAGE_WRITE_SCHEDULER_H
#define STORAGE_WRITE_SCHEDULER_H

#include "storage/write/reclaim.h"

struct scheduler {
    struct write_context context;
    struct reclaimer reclaimer;
    struct write_list line;    /* See order.h. */
    struct write_list running; /* The long writes that may have steps. */
    bool line_may_move;        /* Since it was last gone through. */
    uint64_t pass_ns;          /* How long a pass works before it commits. */
    uint64_t brief_until_ns;
    uint64_t passes;
    bool cheapest_is_next;
    bool reclaim_is_next;
    bool was_full; /* A write has found no room, and not all garbage was swept since. */
};

void scheduler_init(struct scheduler *scheduler, struct store_context *store);

/* It has no writes left. */
void scheduler_free(struct scheduler *scheduler);

void scheduler_add(struct scheduler *scheduler, struct write *write);

/* When a pass will have something to do, which may be only upkeep, or CLOCK_NEVER. */
uint64_t scheduler_due_ns(const struct scheduler *scheduler);

/* Adds to `over` the writes that are now on disk or have failed. */
void scheduler_pass(struct scheduler *scheduler, struct write_list *over);

#endif
