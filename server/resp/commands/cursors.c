#include "server/resp/commands/cursors.h"

#include <pthread.h>
#include <sys/random.h>

#define SCANS 1024

/* A cursor is a serial number times SCANS, plus its scan's index. The serial numbers start at
 * random, so that none is known after a restart, and stay small enough for a double. */
#define FIRST_SERIAL_BITS 42

struct place {
    uint64_t cursor;
    struct name after;
};

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct scan {
    struct place last, before_last;
} scans[SCANS];
static uint64_t serial;

static const struct place *place_of(uint64_t cursor)
{
    const struct scan *scan = &scans[cursor % SCANS];
    if (cursor == 0)
        return NULL;
    if (scan->last.cursor == cursor)
        return &scan->last;
    return scan->before_last.cursor == cursor ? &scan->before_last : NULL;
}

void cursor_find(uint64_t cursor, struct name *after)
{
    pthread_mutex_lock(&lock);
    const struct place *place = place_of(cursor);
    *after = place ? place->after : (struct name){0};
    pthread_mutex_unlock(&lock);
}

/* Many scans are left after their first page. Once those are half, they only replace each other. */
static size_t choose_replaced(void)
{
    size_t oldest = 0;
    size_t oldest_new = 0;
    size_t new_count = 0;
    for (size_t i = 0; i < SCANS; i++) {
        if (scans[i].last.cursor < scans[oldest].last.cursor)
            oldest = i;
        bool is_new = scans[i].before_last.cursor == 0;
        if (is_new && (new_count++ == 0 || scans[i].last.cursor < scans[oldest_new].last.cursor))
            oldest_new = i;
    }
    return new_count >= SCANS / 2 ? oldest_new : oldest;
}

uint64_t cursor_advance(uint64_t cursor, const struct name *after)
{
    pthread_mutex_lock(&lock);
    if (serial == 0)
        serial = (getrandom(&serial, sizeof serial, 0) == sizeof serial ? serial : clock_now_ns()) &
                 low_mask(FIRST_SERIAL_BITS);
    const struct place *known = place_of(cursor);
    size_t index = known ? cursor % SCANS : choose_replaced();
    struct scan *scan = &scans[index];
    scan->before_last = known ? *known : (struct place){0};
    cursor = ++serial * SCANS + index;
    scan->last = (struct place){cursor, *after};
    pthread_mutex_unlock(&lock);
    return cursor;
}
