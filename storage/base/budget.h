/* One count of the memory that all work in progress holds: requests, replies, unfinished writes
 * and open downloads. Any thread may use it.
 *
 * Work that can wait starts only while the count is below the mark for its kind. The marks rise
 * towards the work that gives memory back, so what has been let in can always be finished, and
 * large requests never leave smaller ones without room. */
#ifndef STORAGE_BASE_BUDGET_H
#define STORAGE_BASE_BUDGET_H

#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum budget_mark {
    BUDGET_PLANS = 16 << 20,       /* For a count of its own: the plans of large expressions. */
    BUDGET_NAMES = 32 << 20,       /* For another: requests that have very many names. */
    BUDGET_READ_AHEAD = 48 << 20,  /* Taking a client's next request before it has its reply. */
    BUDGET_GATHERING = 96 << 20,   /* Adding to a large open transaction, or to unread replies. */
    BUDGET_HUGE_FRAME = 140 << 20, /* Receiving a request of several megabytes. */
    BUDGET_FRAME = 148 << 20, /* Receiving any other of several reads, or making a large reply. */
    BUDGET_LONG_WRITE = 160 << 20,    /* Starting a long write, or pausing an expression. */
    BUDGET_SMALL_FRAME = 168 << 20,   /* Receiving a request of up to 256 KiB. */
    BUDGET_OVERDUE_FRAME = 182 << 20, /* Receiving a larger one that many others have passed. */
    BUDGET_ALL = 192 << 20,           /* Past this, connections are closed. */
};

/* Starts as {0}. */
struct budget {
    atomic_size_t used_bytes;
    _Atomic uint64_t missed_ns; /* When a reply last had to wait for room. */
};

static inline bool budget_is_below(const struct budget *budget, enum budget_mark mark)
{
    return atomic_load_explicit(&budget->used_bytes, memory_order_relaxed) < (size_t)mark;
}

/* Changes one holder's share, which it keeps in *share_bytes, to what it now has. */
static inline void budget_set(struct budget *budget, size_t *share_bytes, size_t bytes)
{
    if (bytes != *share_bytes)
        budget->used_bytes += bytes - *share_bytes;
    *share_bytes = bytes;
}

/* Raises a share to `bytes` unless that would take the count past the mark. */
static inline bool budget_try(struct budget *budget, size_t *share_bytes, size_t bytes,
                              enum budget_mark mark)
{
    size_t used = budget->used_bytes;
    do {
        if (used - *share_bytes + bytes > (size_t)mark)
            return false;
    } while (
        !atomic_compare_exchange_weak(&budget->used_bytes, &used, used - *share_bytes + bytes));
    *share_bytes = bytes;
    return true;
}

#endif
