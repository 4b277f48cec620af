/* Takes positions in any order, repeated or not, and gives them to a reading in order. What does
 * not fit 8 MiB goes to a temporary file in sorted batches, which are merged at the end.
 * sorter.h does the like for ranges. */
#ifndef FORMATS_POINTS_H
#define FORMATS_POINTS_H

#include "client/formats/io/spill.h"
#include "client/formats/reading.h"

/* Starts as {reading}. */
struct points {
    struct reading *reading;
    uint64_t length; /* The greatest position, plus one. */
    uint64_t *values;
    uint64_t *spare; /* As large, for sorting. */
    size_t count;
    struct spill spill;
};

/* Fails if one is out of range. They stand one a line from `line` on, or on none if that is 0. */
bool points_add(struct points *points, const uint64_t *values, size_t count, uint64_t line);

/* Gives everything to the reading, and ends it. */
bool points_finish(struct points *points);

void points_free(struct points *points);

#endif
