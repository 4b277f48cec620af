/* Builds a vector from others, a block at a time and from one snapshot. Where constant stretches
 * settle the result, they are passed over whole. The result has the first source's layout, the
 * largest of their block sizes and the greatest of their lengths. */
#ifndef STORAGE_COMBINE_H
#define STORAGE_COMBINE_H

#include "storage/write/write.h"

#define COMBINE_SOURCES_MAX 1024

bool combine_step(struct write *write, struct txn *txn, uint64_t budget_bytes);
void combine_release(struct write *write);

#endif
