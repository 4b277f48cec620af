/* What the daemon counts. Each counter is written by one thread and may be read by any. */
#ifndef SERVER_COUNTERS_H
#define SERVER_COUNTERS_H

#include <stdatomic.h>
#include <stdint.h>

#include "storage/store.h"

enum {
    HISTOGRAM_BUCKETS = 13, /* The last has no bound. */
};

struct histogram {
    _Atomic uint64_t counts[HISTOGRAM_BUCKETS];
    _Atomic uint64_t sum_ns;
};

/* One event loop's. */
struct counters {
    _Alignas(64) struct histogram requests[COMMAND_KINDS];
    _Atomic uint64_t errors[FAULT_KINDS];
    _Atomic uint64_t query_values;
};

/* 4 microseconds, and four times more for each bucket. */
static inline uint64_t histogram_bound_ns(size_t bucket)
{
    return UINT64_C(4000) << 2 * bucket;
}

static inline uint64_t counter_get(const _Atomic uint64_t *counter)
{
    return atomic_load_explicit(counter, memory_order_relaxed);
}

static inline void counter_add(_Atomic uint64_t *counter, uint64_t amount)
{
    atomic_store_explicit(counter, counter_get(counter) + amount, memory_order_relaxed);
}

static inline void histogram_add(struct histogram *histogram, uint64_t ns, uint64_t events)
{
    size_t bucket = 0;
    while (bucket + 1 < HISTOGRAM_BUCKETS && ns > histogram_bound_ns(bucket))
        bucket++;
    counter_add(&histogram->counts[bucket], events);
    counter_add(&histogram->sum_ns, ns * events);
}

#endif
