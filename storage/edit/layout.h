/* What the options of a build mean for its blocks, and what working on those blocks costs. */
#ifndef STORAGE_EDIT_LAYOUT_H
#define STORAGE_EDIT_LAYOUT_H

#include "storage/base/command.h"
#include "storage/db/record.h"

bool layout_check(const struct layout *layout, struct fault *fault);

/* An empty vector with blocks of n^delta bits, or larger if one tree needs that. */
void layout_apply(const struct layout *layout, uint64_t n, struct vector *vector);

/* About how many bytes of plain bits it takes to decode all of a vector. */
uint64_t layout_cost_bytes(const struct vector *vector);

#endif
