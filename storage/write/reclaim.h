/* Gives space back: runs deletes, removes vectors that have expired, and does the upkeep that
 * follows, which is to sweep garbage and then commit once more so that LMDB reuses its pages.
 *
 * These get transactions of their own, because they must succeed when a full disk fails all others.
 * A transaction needs free pages before it frees any, so on a full store they go one at a time. */
#ifndef STORAGE_WRITE_RECLAIM_H
#define STORAGE_WRITE_RECLAIM_H

#include "storage/edit/step.h"

/* Starts as {0}, but for `in_use`. */
struct reclaimer {
    struct write_list deletes; /* They may run, in this order. */
    struct in_use in_use;
    uint32_t shrink;         /* A transaction tries 2^-shrink of the most that it may do. */
    bool owes_commit;        /* The one more that lets LMDB reuse what a sweep has freed. */
    bool upkeep_failed;      /* It waits until a write comes. */
    uint64_t stuck_since_ns; /* Since when the smallest transaction finds no room, or 0. */
    uint64_t retry_ns;
};

static inline bool reclaim_owes_sweep(const struct reclaimer *reclaimer, const struct db *db)
{
    return db->has_garbage && !reclaimer->upkeep_failed;
}

/* When it wants its next pass, or CLOCK_NEVER. */
uint64_t reclaim_due_ns(const struct reclaimer *reclaimer, const struct db *db);

/* Commits at most once. Moves the deletes that are on disk, or have failed, to `over`. */
void reclaim_pass(struct reclaimer *reclaimer, struct write_context *context,
                  struct write_list *over);

#endif
