#include "storage/edit/gradual_sort.h"

#include <stdlib.h>

#define SMALL_SEGMENT 2048

void gradual_sort_start(struct gradual_sort *sort, uint64_t *values, size_t count)
{
    sort->values = values;
    sort->count = sort->segment_ends[0] = count;
    sort->sorted = 0;
    sort->segment_count = 1;
}

static int compare(const void *a, const void *b)
{
    uint64_t left = *(const uint64_t *)a;
    uint64_t right = *(const uint64_t *)b;
    return (left > right) - (left < right);
}

/* Moves the lower half of the values' range to the front, and returns how many that is. Returns 0
 * if they are in order already. */
static size_t split(uint64_t *values, size_t count)
{
    uint64_t low = values[0];
    uint64_t high = values[0];
    bool in_order = true;
    for (size_t i = 1; i < count; i++) {
        in_order &= values[i] >= high;
        low = values[i] < low ? values[i] : low;
        high = values[i] > high ? values[i] : high;
    }
    if (in_order)
        return 0;
    uint64_t middle = low + (high - low) / 2;
    size_t lower = 0;
    for (size_t i = 0; i < count; i++) {
        uint64_t value = values[i];
        values[i] = values[lower];
        values[lower] = value;
        lower += value <= middle;
    }
    return lower;
}

void gradual_sort_advance(struct gradual_sort *sort)
{
    size_t end = sort->segment_ends[sort->segment_count - 1];
    size_t count = end - sort->sorted;
    uint64_t *segment = sort->values + sort->sorted;
    size_t lower = 0;
    if (count <= SMALL_SEGMENT)
        qsort(segment, count, sizeof *segment, compare);
    else
        lower = split(segment, count);
    if (lower > 0) {
        sort->segment_ends[sort->segment_count++] = sort->sorted + lower;
    } else {
        sort->sorted = end;
        sort->segment_count--;
    }
}
