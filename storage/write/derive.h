/* Stores the value of an expression, for a derive or a combine. The result has the first source's
 * layout, the largest of their block sizes and the greatest of their lengths.
 *
 * Each step reads the sources from its own transaction. The scheduler lets nothing change them
 * until the write is over, so it needs no snapshot of its own and keeps no pages from reuse. */
#ifndef STORAGE_WRITE_DERIVE_H
#define STORAGE_WRITE_DERIVE_H

#include "storage/edit/step.h"

extern const struct write_kind derive_kind;

/* The names that a derive or a combine reads. */
const struct bytes *derive_sources(const struct command *command, size_t *count);

/* The estimate for reading those. */
uint64_t derive_cost_bytes(const struct write_context *context, const struct bytes *sources,
                           size_t count, uint64_t now_ms);

#endif
