/* Adds bits to the end of a draft's base.
 *
 * A block is encoded when it is full. Until then its bits are pieces, each at least four times the
 * next, and a new piece merges with those that are not. A bit is thus re-encoded a bounded number
 * of times, and an append costs in proportion to its own size on average. */
#ifndef STORAGE_EDIT_APPEND_H
#define STORAGE_EDIT_APPEND_H

#include "storage/edit/draft.h"

/* Runs that are added between two looks at the clock, unless one of them fills a block. */
#define APPEND_RUNS_AT_ONCE 4096

/* Makes the base as long as the vector. That must come before the three below. */
bool append_added_bits(struct draft *draft);

/* The caller keeps the length within VECTOR_LENGTH_MAX. */
bool append_run(struct draft *draft, bool bit, uint64_t count);
bool append_zeros_and_ones(struct draft *draft, uint64_t zeros, uint64_t ones);
bool append_bits(struct draft *draft, const uint8_t *bytes, uint64_t from, uint64_t count);

/* As append_bits, but leaves whole blocks to ahead.h. Store those before any other call. */
bool append_bits_ahead(struct draft *draft, const uint8_t *bytes, uint64_t count);

/* Moves the appended bits into the vector. */
bool append_flush(struct draft *draft);

/* Replaces `plain` with the bits of the pieces from `first` on. Uses the context's `scratch`. */
bool append_read_pieces(struct draft *draft, uint32_t first, struct plain *plain);

/* Takes those pieces out of the vector. */
bool append_drop_pieces(struct draft *draft, uint32_t first);

#endif
