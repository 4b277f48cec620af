/* Adds bits to the end of a vector.
 *
 * A block is encoded when it is full. Until then its bits are pieces, each at least four times the
 * next, and a new piece merges with those that are not. A bit is thus re-encoded a bounded number
 * of times, and an append costs in proportion to its own size on average. */
#ifndef STORAGE_BUILDER_H
#define STORAGE_BUILDER_H

#include "storage/write/editor.h"

struct builder {
    struct editor editor;
    struct plain pending; /* Comes after editor.vector. */
    struct plain merged, scratch;
};

/* What a new vector is built with. */
struct layout {
    bool fast;
    double delta;   /* 0 for the default. */
    uint32_t depth; /* 0 to let each block choose its encoding. */
};

bool layout_check(const struct layout *layout, struct fault *fault);

/* An empty vector with blocks of n^delta bits, or larger if one tree needs that. */
void layout_apply(const struct layout *layout, uint64_t n, struct vector *vector);

void builder_free(struct builder *builder);

static inline uint64_t builder_length(const struct builder *builder)
{
    return builder->editor.vector.length + builder->pending.bits;
}

/* The caller keeps the length within VECTOR_LENGTH_MAX. */
bool builder_add_run(struct builder *builder, bool bit, uint64_t count);
bool builder_add_bits(struct builder *builder, const uint8_t *bytes, uint64_t from, uint64_t count);

/* `plain` must not reach past the end of the current block. */
bool builder_add_plain(struct builder *builder, const struct plain *plain);

/* Moves the pending bits into editor.vector. */
bool builder_flush(struct builder *builder);

#endif
