/* Sorts positions in place and a little at a time, from the front, since sorting a million at once
 * would hold up all other writes. */
#ifndef STORAGE_EDIT_GRADUAL_SORT_H
#define STORAGE_EDIT_GRADUAL_SORT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* The values after the sorted ones form segments, each with lower values than the next. */
struct gradual_sort {
    uint64_t *values;
    size_t count;
    size_t sorted;
    size_t segment_count;
    size_t segment_ends[65]; /* The first segment is the last here. Each split halves a range. */
};

void gradual_sort_start(struct gradual_sort *sort, uint64_t *values, size_t count);

static inline bool gradual_sort_is_done(const struct gradual_sort *sort)
{
    return sort->sorted == sort->count;
}

/* Goes over the values of one segment twice at most, or sorts a few thousand. */
void gradual_sort_advance(struct gradual_sort *sort);

#endif
