/* Turns a rank tree back into words, eight nodes at a time. */
#ifndef STORAGE_CODEC_TREE_TREE_WHOLE_LANES_H
#define STORAGE_CODEC_TREE_TREE_WHOLE_LANES_H

#include "storage/codec/tree/leaf_lanes.h"
#include "storage/codec/tree/pair_lanes.h"
#include "storage/codec/tree/tree_whole.h"

#define TREE_SPLIT_GROUPS (LANE_GROUPS_MAX / 2)

/* Neighbouring nodes of one level, which may span several subtrees. */
struct tree_row {
    size_t first; /* Its first node's number in the whole level. */
    size_t count; /* Of groups. */
    lanes spills[LANE_GROUPS_MAX];
    lanes sums[LANE_GROUPS_MAX];
};

/* Splits up to TREE_SPLIT_GROUPS groups of a row of pair level i, from `start` on. */
static __attribute__((noinline)) bool tree_split_row(const struct tree_table *table,
                                                     const uint8_t *subtrees, uint32_t i,
                                                     const struct tree_row *row, size_t start,
                                                     struct tree_row *below)
{
    const uint32_t above = TREE_PAIR_LEVELS - 1 - i;
    struct lane_pairs pairs[TREE_SPLIT_GROUPS];
    size_t count = min64(row->count - start, TREE_SPLIT_GROUPS);
    below->first = 2 * (row->first + LANES * start);
    below->count = 2 * count;
    for (size_t g = 0; g < count; g++) {
        /* As tree_pair_at, and each earlier subtree has a word fewer than it has leaves. */
        lanes j = row->first + LANES * (start + g) + LANE_NUMBERS;
        lanes at = (j << (i + 1)) - lanes_popcount(j & low_mask(above)) - (j >> above) + above;
        pairs[g].roots = (struct lane_roots){row->spills[start + g], row->sums[start + g]};
        pairs[g].word = lanes_item64(subtrees, at);
    }
    if (!pair_split_lanes(&table->pair[i], &table->guide, pairs, count))
        return false;
    for (size_t g = 0; g < count; g++) {
        const struct lane_roots *children = pairs[g].children;
        lanes_interleave(children[0].spill, children[1].spill, &below->spills[2 * g]);
        lanes_interleave(children[0].sum, children[1].sum, &below->sums[2 * g]);
    }
    return true;
}

/* Writes the words under a row that has `levels` of pair nodes, its own included. */
/* NOLINTNEXTLINE(misc-no-recursion): it goes TREE_PAIR_LEVELS deep. */
static bool tree_decode_row(const struct tree_table *table, const uint8_t *subtrees,
                            uint32_t levels, struct tree_row *row, uint64_t *words)
{
    if (levels == 0) {
        for (size_t g = 0; g < row->count; g++)
            row->sums[g] += 32;
        return leaf_words_lanes(&table->leaf, row->sums, row->spills, row->count,
                                words + row->first);
    }
    struct tree_row below;
    for (size_t start = 0; start < row->count; start += TREE_SPLIT_GROUPS)
        if (!tree_split_row(table, subtrees, levels - 1, row, start, &below) ||
            !tree_decode_row(table, subtrees, levels - 1, &below, words))
            return false;
    return true;
}

/* As tree_decode, which it leaves the trees that have too few subtrees to fill the lanes. */
static inline bool tree_decode_lanes(const struct tree_table *table, const struct tree *tree,
                                     uint64_t *words)
{
    if (tree->depth < TREE_PAIR_DEPTH + 2)
        return tree_decode(table, tree, words);
    struct root roots[TREE_SUBTREES_MAX];
    struct tree_row row;
    uint32_t count = tree_split_tensors(table, tree, roots);
    row.first = 0;
    row.count = count / LANES;
    for (size_t j = 0; j < count; j++) {
        row.spills[j / LANES][j % LANES] = roots[j].spill;
        row.sums[j / LANES][j % LANES] = (uint64_t)roots[j].sum;
    }
    return count > 0 && tree_decode_row(table, tree->rest + tree_node_at(tree->depth, count / 3),
                                        TREE_PAIR_LEVELS, &row, words);
}

#endif
