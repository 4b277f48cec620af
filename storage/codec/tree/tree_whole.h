/* Turns words into a rank tree and back. */
#ifndef STORAGE_CODEC_TREE_TREE_WHOLE_H
#define STORAGE_CODEC_TREE_TREE_WHOLE_H

#include "storage/codec/tree/tree.h"

static inline struct root tree_join_pairs(const struct tree_table *table, const uint64_t *words,
                                          uint32_t levels, uint8_t *memory)
{
    struct root roots[TREE_PAIR_WORDS];
    uint32_t count = 1U << levels;
    roots[0] = (struct root){0};
    for (uint32_t j = 0; j < count; j++)
        roots[j] =
            (struct root){leaf_index(&table->leaf, words[j]), (int64_t)popcount(words[j]) - 32};
    for (uint32_t i = 0; i < levels; i++) {
        count /= 2;
        for (uint32_t j = 0; j < count; j++)
            roots[j] = pair_join(&table->pair[i], tree_pair_windows[i], &roots[(size_t)2 * j],
                                 memory + tree_pair_at(levels, i, j));
    }
    return roots[0];
}

/* Encodes 4^depth words and returns their ones. */
static inline uint32_t tree_encode(const struct tree_table *table, const uint64_t *words,
                                   uint32_t depth, uint8_t *top, uint8_t *rest)
{
    struct root roots[TREE_SUBTREES_MAX];
    roots[0] = (struct root){0};
    if (depth <= TREE_PAIR_DEPTH) {
        roots[0] = tree_join_pairs(table, words, 2 * depth, top + 8);
    } else {
        uint32_t count = 1U << 2 * (depth - TREE_PAIR_DEPTH);
        for (uint32_t j = 0; j < count; j++)
            roots[j] = tree_join_pairs(table, words + (size_t)j * TREE_PAIR_WORDS, TREE_PAIR_LEVELS,
                                       rest + tree_node_at(depth, count / 3 + j));
        for (const struct tensor_table *tensor = table->tensor; count > 1; tensor++) {
            count /= 4;
            for (uint32_t j = 0; j < count; j++)
                roots[j] =
                    tensor_join(tensor, &roots[(size_t)4 * j],
                                count > 1 ? rest + tree_node_at(depth, count / 3 + j) : top + 8);
        }
    }
    store_le(top, roots[0].spill, 8);
    return matches(64U << 2 * depth, roots[0].sum, false);
}

static inline bool tree_split_pairs(const struct tree_table *table, struct root root,
                                    uint32_t levels, const uint8_t *memory, uint64_t *words)
{
    struct root roots[TREE_PAIR_WORDS];
    uint8_t ones[TREE_PAIR_WORDS];
    uint32_t count = 1;
    roots[0] = root;
    for (uint32_t i = levels; i-- > 0; count *= 2)
        for (uint32_t j = count; j-- > 0;)
            if (!pair_split(&table->pair[i], tree_pair_windows[i], &table->guide, roots[j],
                            memory + tree_pair_at(levels, i, j), &roots[(size_t)2 * j]))
                return false;
    for (uint32_t j = 0; j < count; j++) {
        if (!leaf_valid(&table->leaf, matches(64, roots[j].sum, false), roots[j].spill))
            return false;
        ones[j] = (uint8_t)matches(64, roots[j].sum, false);
        words[j] = roots[j].spill;
    }
    leaf_words(&table->leaf, ones, words, count);
    return true;
}

static inline bool tree_split_tensor(const struct tree_table *table, uint32_t i, struct root root,
                                     const uint8_t *memory, struct root children[4])
{
    const struct tensor_table *tensor = &table->tensor[i];
    if (root.spill < tensor->level.escapes)
        return escape_split(&tensor->level, root, memory, children);
    struct tensor_node node;
    struct tensor_cut before;
    struct tensor_cut after;
    if (!tensor_open(&node, tensor, tensor_grid_bits(i), &table->guide, root, memory, 0) ||
        !tensor_boundary(&node, 0, &before))
        return false;
    for (size_t j = 0; j < 4; j++, before = after)
        if (!tensor_boundary(&node, j + 1, &after) ||
            !tensor_child(&node, node.point[j], &before, &after, &children[j]))
            return false;
    return true;
}

/* Finds the roots of the subtrees of pair nodes, and returns their number; 0 if it is damaged. */
static inline uint32_t tree_split_tensors(const struct tree_table *table, const struct tree *tree,
                                          struct root roots[TREE_SUBTREES_MAX])
{
    struct walk walk;
    walk_start(&walk, tree, 0, 0);
    walk_read_root(&walk);
    roots[0] = walk.root;
    uint32_t count = 1;
    for (uint32_t depth = tree->depth; depth > TREE_PAIR_DEPTH; depth--, count *= 4) {
        for (uint32_t j = count; j-- > 0;) {
            const uint8_t *memory =
                count > 1 ? tree->rest + tree_node_at(tree->depth, count / 3 + j) : tree->top + 8;
            if (!tree_split_tensor(table, depth - TREE_PAIR_DEPTH - 1, roots[j], memory,
                                   &roots[(size_t)4 * j]))
                return 0;
        }
    }
    return count;
}

/* Writes the tree's 4^depth words. False if it is damaged. */
static inline bool tree_decode(const struct tree_table *table, const struct tree *tree,
                               uint64_t *words)
{
    struct root roots[TREE_SUBTREES_MAX];
    uint32_t count = tree_split_tensors(table, tree, roots);
    if (count == 1)
        return tree_split_pairs(table, roots[0], 2 * tree->depth, tree->top + 8, words);
    for (uint32_t j = 0; j < count; j++)
        if (!tree_split_pairs(table, roots[j], TREE_PAIR_LEVELS,
                              tree->rest + tree_node_at(tree->depth, count / 3 + j),
                              words + (size_t)j * TREE_PAIR_WORDS))
            return false;
    return count > 0;
}

#endif
