/* The table of the entropy tree (Mihai Patrascu, "Succincter"): a binary spillover tree of 1,024
 * bits in which a subtree's memory length and spill range depend on its ones. The whole tree takes
 * log2 C(1024, ones) bits, rounded up.
 *
 * A node is the coding step of choice.h with the roles swapped: the selector is the node's spill,
 * and the carry is as many bits of its memory as the branch's children leave free. */
#ifndef STORAGE_CODEC_ENTROPY_ENTROPY_TABLE_H
#define STORAGE_CODEC_ENTROPY_ENTROPY_TABLE_H

#include "storage/codec/pool.h"
#include "storage/codec/tree/choice.h"
#include "storage/codec/tree/leaf.h"

enum {
    ENTROPY_LEVELS = 4,
    ENTROPY_WORDS = 1 << ENTROPY_LEVELS,
    ENTROPY_BITS = 64 * ENTROPY_WORDS,
    ENTROPY_ONES_WIDTH = 11,
    ENTROPY_SPILL_BITS = 28,
};

/* The subtrees of one size with one number of ones. */
struct entropy_class {
    uint64_t reciprocal; /* Turns a spill into its quantile, in 32.32 fixed point. */
    uint32_t spills;
    uint16_t memory_bits;
    int16_t spread;
};

struct entropy_table {
    struct entropy_class *classes[ENTROPY_LEVELS + 1]; /* [i][ones], for 2^i words. */
    uint32_t *starts[ENTROPY_LEVELS + 1];
    uint16_t tree_bits[1 << ENTROPY_ONES_WIDTH]; /* By ones: the memory and the root's spill. */
};

void entropy_table_init(struct entropy_table *table, const struct leaf_table *leaf,
                        struct pool *pool);

/* The starts of a node that has `fewer` of its rarer bit, by how many of those are on the left. */
HOT_INLINE uint32_t *entropy_row(const struct entropy_table *table, uint32_t level, uint32_t fewer)
{
    return table->starts[level] + fewer * (fewer + 3) / 2;
}

/* The width of a node's carry. An unlikely branch leaves more bits free than it can use. */
HOT_INLINE uint32_t entropy_carry_bits(uint32_t memory_bits, const struct entropy_class *left,
                                       const struct entropy_class *right)
{
    return min32(memory_bits - left->memory_bits - right->memory_bits, 2 * ENTROPY_SPILL_BITS);
}

#endif
