/* What all subtrees of one size have in common (the paper's spillover representation).
 *
 * A subtree of w words is a sum, a spill < level_count(sum), and w - 1 words of memory. Sums are
 * centred: the ones less half the bits. A child whose sum is outside its parent's window is rare,
 * and its parent takes the escape. */
#ifndef STORAGE_CODEC_TREE_LEVEL_H
#define STORAGE_CODEC_TREE_LEVEL_H

#include "storage/base/bits.h"
#include "storage/codec/pool.h"

/* Tests define this to see which bytes of a tree a query reads. */
#ifndef NODE_READ
#define NODE_READ(bytes, size_bytes) (bytes)
#endif

#define LEVEL_FANOUT_MAX 4

struct root {
    uint64_t spill;
    int64_t sum;
};

struct level {
    const struct level *child; /* NULL for the leaves. */
    uint64_t *count;           /* The spills of each |sum| <= support. Any other has `escapes`. */
    uint64_t escapes;          /* Spills below this mean that a child is rare. */
    int64_t support;
    int64_t window; /* The largest |sum| of a child that is not rare. */
    uint32_t bits;
    uint32_t fanout;
    uint64_t rare;   /* The most spills that a rare child has. */
    uint64_t *below; /* Half the roots that have a smaller |sum|, up to support + 1. */
    uint128 total;   /* level_pack's range. A tree takes one extra bit while this is <= 2^65. */
};

/* Sets up a level, with every count at `escapes`. The caller adds its rows' ranges to `count` and
 * then calls level_finish. False if the escape would not fit its words. */
bool level_start(struct level *level, const struct level *child, uint32_t fanout, int64_t window,
                 struct pool *pool);

/* False unless every sum has a code and the total is at most 2^65. */
bool level_finish(struct level *level, struct pool *pool);

HOT_INLINE uint64_t level_count(const struct level *level, int64_t sum)
{
    return magnitude(sum) <= level->support ? level->count[magnitude(sum)] : level->escapes;
}

/* A sum and a spill as one number below level->total. */
uint128 level_pack(const struct level *level, struct root root);
bool level_unpack(const struct level *level, uint128 whole, struct root *root);

/* The escape. One rare child's sum is implied by the total and its few spills fit beside the other
 * children, which are kept whole in the node's fanout - 1 words. Returns the node's spill. */
uint64_t escape_join(const struct level *level, const struct root *children, uint8_t *memory);
bool escape_split(const struct level *level, struct root root, const uint8_t *memory,
                  struct root *children);

#endif
