/* Takes ranges in any order, and gives them back by their starts; some that overlap are joined.
 * What does not fit 32 MiB goes to a temporary file in sorted batches, which are merged at the end.
 * points.h does the like for single positions. */
#ifndef FORMATS_SORTER_H
#define FORMATS_SORTER_H

#include "client/formats/io/spill.h"

struct range {
    uint64_t start, end;
};

/* Set the first three. The rest starts as zero. */
struct sorter {
    struct problem *problem;
    bool (*take)(void *context, struct range range);
    void *context;

    uint64_t length; /* The greatest end. */
    struct range *ranges;
    size_t count, capacity;
    bool unsorted;
    struct spill spill;
};

bool sorter_add(struct sorter *sorter, uint64_t start, uint64_t end);

/* Gives every range to `take`. */
bool sorter_finish(struct sorter *sorter);

void sorter_free(struct sorter *sorter);

#endif
