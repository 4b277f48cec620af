/* Time for deadlines and for taking turns, which never goes back, and the date, for expiry. */
#ifndef STORAGE_BASE_CLOCK_H
#define STORAGE_BASE_CLOCK_H

#include <stdbool.h>
#include <stdint.h>
#include <time.h>

#define CLOCK_NEVER UINT64_MAX
#define MILLISECOND_NS UINT64_C(1000000)
#define SECOND_NS (1000 * MILLISECOND_NS)

static inline uint64_t clock_read_ns(clockid_t clock)
{
    struct timespec now;
    clock_gettime(clock, &now);
    return (uint64_t)now.tv_sec * SECOND_NS + (uint64_t)now.tv_nsec;
}

/* On some virtual machines this is a system call, which costs as much as a dozen ranks. */
static inline uint64_t clock_now_ns(void)
{
    return clock_read_ns(CLOCK_MONOTONIC);
}

/* The time of the system's last tick, a few milliseconds ago at most. This is always cheap. */
static inline uint64_t clock_tick_ns(void)
{
    return clock_read_ns(CLOCK_MONOTONIC_COARSE);
}

/* Milliseconds since 1970, as of the last tick. */
static inline uint64_t clock_date_ms(void)
{
    return clock_read_ns(CLOCK_REALTIME_COARSE) / MILLISECOND_NS;
}

/* Whether `since_ns` is at least `gap_ns` ago. A time of 0 stands for never, and gives true. */
static inline bool clock_is_ago(uint64_t since_ns, uint64_t gap_ns)
{
    return since_ns == 0 || clock_now_ns() - since_ns >= gap_ns;
}

static inline uint64_t clock_left_ns(uint64_t until_ns)
{
    uint64_t now_ns = clock_now_ns();
    return until_ns > now_ns ? until_ns - now_ns : 0;
}

#endif
