/* Adds bits to the end of a vector.
 *
 * A block is encoded when it is full. Until then its bits are pieces, each at least four times the
 * next, and a new piece merges with those that are not. A bit is thus re-encoded a bounded number
 * of times, and an append costs in proportion to its own size on average. */
#ifndef STORAGE_WRITE_BUILDER_H
#define STORAGE_WRITE_BUILDER_H

#include "storage/write/editor.h"

struct builder {
    struct editor editor;
    struct plain pending; /* Comes after editor.vector. */
    size_t held_bytes;    /* Its share of the budget. */
};

void builder_free(struct builder *builder);

/* Makes it ready for a step of the write. */
void builder_resume(struct builder *builder, struct write *write, struct write_context *context);

/* Ends a step, in which the work has `advanced` or failed. If it is `complete`, this puts the
 * vector under its name and gives the write its result. Otherwise the parts so far are marked as
 * garbage, in case it never is, and the write holds `other_bytes` beside the builder. */
bool builder_end_step(struct builder *builder, struct write *write, bool advanced, bool complete,
                      size_t other_bytes);

static inline uint64_t builder_length(const struct builder *builder)
{
    return builder->editor.vector.length + builder->pending.bits;
}

/* The caller keeps the length within VECTOR_LENGTH_MAX. */
bool builder_add_run(struct builder *builder, bool bit, uint64_t count);
bool builder_add_zeros_and_ones(struct builder *builder, uint64_t zeros, uint64_t ones);
bool builder_add_bits(struct builder *builder, const uint8_t *bytes, uint64_t from, uint64_t count);

/* `plain` must not reach past the end of the current block. */
bool builder_add_plain(struct builder *builder, const struct plain *plain);

/* Moves the pending bits into editor.vector. */
bool builder_flush(struct builder *builder);

#endif
