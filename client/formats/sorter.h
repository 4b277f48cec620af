/* Takes ranges of ones in any order, overlapping or not, and gives their union in order. What does
 * not fit 32 MiB goes to a temporary file in sorted batches, which are merged at the end. */
#ifndef FORMATS_SORTER_H
#define FORMATS_SORTER_H

#include <stdio.h>

#include "client/formats/reading.h"

struct range {
    uint64_t start, end;
};

/* Starts as {reading}. */
struct sorter {
    struct reading *reading;
    uint64_t length; /* The greatest end. */
    struct range *ranges;
    size_t count, capacity;
    bool unsorted;
    FILE *file;
    uint64_t *batch_ends; /* Offsets in the file. */
    size_t batch_count;
};

/* The range has been checked. An empty one still counts for the length. */
bool sorter_add(struct sorter *sorter, uint64_t start, uint64_t end);

/* Gives everything to the reading, and ends it. */
bool sorter_finish(struct sorter *sorter);

void sorter_free(struct sorter *sorter);

#endif
