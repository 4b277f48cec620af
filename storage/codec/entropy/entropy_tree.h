/* One entropy tree; see entropy_table.h. A subtree's memory is its left child's, its right child's
 * and then its carry. A leaf's is the low bits of its index. The root's spill comes last. */
#ifndef STORAGE_CODEC_ENTROPY_ENTROPY_TREE_H
#define STORAGE_CODEC_ENTROPY_ENTROPY_TREE_H

#include "storage/codec/encoding.h"

struct subtree {
    uint32_t ones;
    uint32_t spill;
    uint32_t at; /* Its memory's offset in bits. */
};

HOT_INLINE uint32_t entropy_join_leaf(const struct tables *tables, uint64_t word, uint8_t *bytes,
                                      uint32_t at)
{
    uint32_t memory_bits = tables->entropy.classes[0][popcount(word)].memory_bits;
    uint64_t index = leaf_index(&tables->tree.leaf, word);
    store_field(bytes, at, index & low_mask(memory_bits));
    return (uint32_t)(index >> memory_bits);
}

HOT_INLINE uint32_t entropy_join(const struct entropy_table *table, uint32_t level,
                                 const struct subtree children[2], uint8_t *bytes)
{
    const struct entropy_class *left = &table->classes[level - 1][children[0].ones];
    const struct entropy_class *right = &table->classes[level - 1][children[1].ones];
    uint32_t half = 32U << level;
    uint32_t ones = children[0].ones + children[1].ones;
    bool zeros = ones > half;
    uint32_t width = entropy_carry_bits(table->classes[level][ones].memory_bits, left, right);
    uint64_t carry;
    uint64_t excess = choice_join((struct digits){children[0].spill, children[1].spill},
                                  right->spills, UINT64_C(1) << width, &carry);
    store_field(bytes, children[1].at + right->memory_bits, carry);
    const uint32_t *starts = entropy_row(table, level, count_of(zeros, 2 * half, ones));
    return starts[count_of(zeros, half, children[0].ones)] + (uint32_t)excess;
}

/* Writes the tree of ENTROPY_WORDS words at bit `at` and returns its ones. */
static inline uint32_t entropy_encode(const struct tables *tables, const uint64_t *words,
                                      uint8_t *bytes, uint32_t at)
{
    const struct entropy_table *table = &tables->entropy;
    struct subtree nodes[2 * ENTROPY_WORDS]; /* Node n has children 2n and 2n + 1. */
    for (size_t n = 2 * ENTROPY_WORDS - 1; n > 0; n--)
        nodes[n].ones = n >= ENTROPY_WORDS ? popcount(words[n - ENTROPY_WORDS])
                                           : nodes[2 * n].ones + nodes[2 * n + 1].ones;
    nodes[1].at = at;
    for (size_t n = 1; n < ENTROPY_WORDS; n++) {
        const struct entropy_class *classes = table->classes[ENTROPY_LEVELS - bit_width(n)];
        nodes[2 * n].at = nodes[n].at;
        nodes[2 * n + 1].at = nodes[n].at + classes[nodes[2 * n].ones].memory_bits;
    }
    for (size_t n = ENTROPY_WORDS; n < (size_t)2 * ENTROPY_WORDS; n++)
        nodes[n].spill = entropy_join_leaf(tables, words[n - ENTROPY_WORDS], bytes, nodes[n].at);
    for (size_t n = ENTROPY_WORDS - 1; n > 0; n--)
        nodes[n].spill =
            entropy_join(table, ENTROPY_LEVELS + 1 - bit_width(n), &nodes[2 * n], bytes);
    store_field(bytes, at + table->classes[ENTROPY_LEVELS][nodes[1].ones].memory_bits,
                nodes[1].spill);
    return nodes[1].ones;
}

/* The caller has checked that the tree has at most ENTROPY_BITS ones and lies within `bytes`. */
HOT_INLINE uint32_t entropy_root_spill(const struct entropy_table *table, const uint8_t *bytes,
                                       struct subtree root)
{
    uint32_t memory_bits = table->classes[ENTROPY_LEVELS][root.ones].memory_bits;
    return (uint32_t)load_field(bytes, root.at + memory_bits,
                                table->tree_bits[root.ones] - memory_bits);
}

/* False if the node is damaged. */
HOT_INLINE bool entropy_split(const struct tables *tables, uint32_t level, const uint8_t *bytes,
                              struct subtree node, struct subtree children[2])
{
    const struct entropy_table *table = &tables->entropy;
    const struct entropy_class *class = &table->classes[level][node.ones];
    if (UNLIKELY(node.spill >= class->spills))
        return false;
    uint32_t half = 32U << level;
    uint32_t mirror = -(uint32_t)(node.ones > half);
    uint32_t fewer = min32(node.ones, 2 * half - node.ones);
    const uint32_t *starts = entropy_row(table, level, fewer);
    int64_t guess = choice_guess(&tables->tree.guide, node.spill * class->reciprocal >> 32,
                                 (int64_t)fewer * (CHOICE_GUESS_ONE / 2), class->spread);
    uint32_t branch = (uint32_t)choice_find32(starts, fewer + 1, guess, node.spill);
    uint32_t left_ones = (branch ^ mirror) + ((half + 1) & mirror);
    const struct entropy_class *left = &table->classes[level - 1][left_ones];
    const struct entropy_class *right = &table->classes[level - 1][node.ones - left_ones];
    uint32_t width = entropy_carry_bits(class->memory_bits, left, right);
    uint32_t right_at = node.at + left->memory_bits;
    struct digits spills;
    if (!choice_split(node.spill - starts[branch], UINT64_C(1) << width,
                      load_field(bytes, right_at + right->memory_bits, width), right->spills,
                      &spills))
        return false;
    children[0] = (struct subtree){left_ones, (uint32_t)spills.a, node.at};
    children[1] = (struct subtree){node.ones - left_ones, (uint32_t)spills.b, right_at};
    return true;
}

/* False if the leaf is damaged. */
HOT_INLINE bool entropy_leaf_index(const struct tables *tables, const uint8_t *bytes,
                                   struct subtree leaf, uint64_t *index)
{
    uint32_t memory_bits = tables->entropy.classes[0][leaf.ones].memory_bits;
    *index = (uint64_t)leaf.spill << memory_bits | load_field(bytes, leaf.at, memory_bits);
    return leaf_valid(&tables->tree.leaf, leaf.ones, *index);
}

/* Splits `count` nodes of a level into twice as many in the same array. */
HOT_INLINE bool entropy_split_all(const struct tables *tables, uint32_t level, const uint8_t *bytes,
                                  struct subtree *nodes, size_t count)
{
    for (size_t n = count; n-- > 0;)
        if (!entropy_split(tables, level, bytes, nodes[n], &nodes[2 * n]))
            return false;
    return true;
}

/* Decodes `count` trees whose roots start `nodes`, which has room for their leaves. They go down
 * level by level, so that the processor overlaps their divisions. False if one is damaged. */
static inline bool entropy_decode(const struct tables *tables, const uint8_t *bytes,
                                  struct subtree *nodes, size_t count, uint64_t *words)
{
    for (size_t n = 0; n < count; n++)
        nodes[n].spill = entropy_root_spill(&tables->entropy, bytes, nodes[n]);
#pragma GCC unroll 4
    for (uint32_t level = ENTROPY_LEVELS; level > 0; level--, count *= 2)
        if (!entropy_split_all(tables, level, bytes, nodes, count))
            return false;
    uint8_t ones[LEAF_GROUP_MAX];
    for (size_t n = 0; n < count; n++) {
        if (!entropy_leaf_index(tables, bytes, nodes[n], &words[n]))
            return false;
        ones[n] = (uint8_t)nodes[n].ones;
    }
    leaf_words(&tables->tree.leaf, ones, words, count);
    return true;
}

#endif
