/* Builds a vector from others, a block at a time. Where constant stretches settle the result, they
 * are passed over whole. The result has the first source's layout, the largest of their block sizes
 * and the greatest of their lengths.
 *
 * Each step reads the sources from the last commit. The scheduler lets no write change them until
 * the combine is over, so it needs no snapshot of its own and keeps no pages from reuse. */
#ifndef STORAGE_WRITE_COMBINE_H
#define STORAGE_WRITE_COMBINE_H

#include "storage/write/step.h"

extern const struct write_kind combine_kind;

#endif
