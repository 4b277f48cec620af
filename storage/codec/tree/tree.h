/* A rank tree: any 64 * 4^depth bits as a sum and 4^depth words, which together have fewer than
 * 2^(64 * 4^depth + 1) values.
 *
 * The words are the root's spill, then the tensor nodes level by level, then each subtree of pair
 * nodes in preorder. A query's upper words thus share a page, and its lower ones a few lines. */
#ifndef STORAGE_CODEC_TREE_TREE_H
#define STORAGE_CODEC_TREE_TREE_H

#include "storage/codec/tree/tree_table.h"

/* Queries that go down together. */
#ifdef KERNEL_HAS_LANES
#define TREE_WALKS_MAX 128
#else
#define TREE_WALKS_MAX 32
#endif

enum {
    TREE_PREFETCH_STAGES = 3,
    TREE_SUBTREES_MAX = 1 << 2 * TREE_TENSOR_LEVELS, /* Of pair nodes. */
    TREE_PAIR_WORDS = 1 << TREE_PAIR_LEVELS,
    TREE_PAIR_BYTES = 8 * (TREE_PAIR_WORDS - 1),
};

/* A tree is in two pieces that need not be adjacent, so that `rest` can fit whole pages. */
struct tree {
    const uint8_t *top; /* tree_top_bytes(depth) */
    const uint8_t *rest;
    uint32_t depth;
    uint32_t ones;
};

/* One query on its way down. */
struct walk {
    struct root root;
    const uint8_t *memory; /* Of the current node. */
    const uint8_t *rest;
    uint32_t node; /* The current tensor node's number: its children are 4 node + 1 and on. */
    uint32_t depth;
    uint32_t target; /* rank: the position. select: the matches still to pass. */
    uint32_t answer;
};

HOT_INLINE uint32_t tree_top_bytes(uint32_t depth)
{
    return depth > TREE_PAIR_DEPTH ? 8 + TENSOR_BYTES : 8U << 2 * depth;
}

/* Where in `rest` a node is: a tensor node below the root, or the root of a pair subtree. */
HOT_INLINE size_t tree_node_at(uint32_t depth, uint32_t node)
{
    uint32_t tensors = (1U << 2 * (depth - TREE_PAIR_DEPTH)) / 3;
    uint32_t passed = min32(node, tensors);
    return (size_t)(passed - 1) * TENSOR_BYTES + (size_t)(node - passed) * TREE_PAIR_BYTES;
}

/* Where the j-th node of pair level i is, in a subtree that has `levels` of them. */
HOT_INLINE size_t tree_pair_at(uint32_t levels, uint32_t i, uint32_t j)
{
    return (size_t)8 * ((j << (i + 1)) - popcount(j) + levels - 1 - i);
}

/* Reads nothing yet; walk_read_root does. */
HOT_INLINE void walk_start(struct walk *walk, const struct tree *tree, uint32_t target,
                           uint32_t answer)
{
    walk->root.sum = tree->ones - (INT64_C(32) << 2 * tree->depth);
    walk->memory = tree->top + 8;
    walk->rest = tree->rest;
    walk->node = 0;
    walk->depth = tree->depth;
    walk->target = target;
    walk->answer = answer;
}

HOT_INLINE void walk_read_root(struct walk *walk)
{
    walk->root.spill = load64(NODE_READ(walk->memory - 8, 8));
}

/* The tensor node of the given depth on a rank's path, or for depth 4, its pair subtree. */
HOT_INLINE const uint8_t *walk_rank_node(const struct walk *walk, uint32_t depth)
{
    if (depth >= walk->depth)
        return walk->memory;
    uint32_t first = (1U << 2 * (walk->depth - depth)) / 3;
    return walk->rest + tree_node_at(walk->depth, first + (walk->target >> (6 + 2 * depth)));
}

/* The words that a rank reads depend on its position alone, so all can be on their way at once. */
HOT_INLINE void walk_prefetch_tensors(const struct walk *walk)
{
#pragma GCC unroll 3
    for (uint32_t depth = TREE_DEPTH_MAX - 1; depth > TREE_PAIR_DEPTH; depth--)
        __builtin_prefetch(walk_rank_node(walk, depth));
}

/* Fetches two more nodes on the path through the subtree at `memory`, for each `stage` up to
 * TREE_PREFETCH_STAGES. The lowest nodes are next to their parents. */
HOT_INLINE void walk_prefetch_pairs(const struct walk *walk, const uint8_t *memory, uint32_t stage)
{
#pragma GCC unroll 2
    for (uint32_t above = 2 * stage + 1; above <= 2 * stage + 2; above++) {
        uint32_t turns = walk->target / 64 % TREE_PAIR_WORDS >> (TREE_PAIR_LEVELS - above);
        __builtin_prefetch(memory +
                           tree_pair_at(TREE_PAIR_LEVELS, TREE_PAIR_LEVELS - 1 - above, turns));
    }
}

HOT_INLINE void walk_enter_tensor_child(struct walk *walk, uint32_t child)
{
    walk->node = 4 * walk->node + 1 + child;
    walk->memory = walk->rest + tree_node_at(walk->depth, walk->node);
}

/* The log2 of the bits in a child of tensor level i. */
HOT_INLINE uint32_t tensor_child_shift(uint32_t i)
{
    return 6 + TREE_PAIR_LEVELS + 2 * i;
}

HOT_INLINE int64_t tensor_grid_bits(uint32_t i)
{
    return tensor_child_shift(i) / 2 - 2;
}

/* The ones, or the zeros, in `bits` bits with the given sum. */
HOT_INLINE uint32_t matches(uint32_t bits, int64_t sum, bool zeros)
{
    return bits / 2 + (uint32_t)(zeros ? -sum : sum);
}

HOT_INLINE bool walk_escape(const struct level *level, struct walk *walk, bool select, bool zeros)
{
    struct root children[4];
    if (!escape_split(level, walk->root, NODE_READ(walk->memory, TENSOR_BYTES), children))
        return false;
    uint32_t bits = level->child->bits;
    uint32_t child = 0;
    for (; child < 3; child++) {
        uint32_t here = matches(bits, children[child].sum, zeros);
        if (select ? walk->target < here : child == (walk->target >> lowest_one(bits) & 3))
            break;
        walk->answer += select ? bits : here;
        walk->target -= select ? here : 0;
    }
    walk->root = children[child];
    walk_enter_tensor_child(walk, child);
    return true;
}

HOT_INLINE bool walk_rank_child(const struct tree_table *table, uint32_t i, uint32_t child,
                                struct walk *walk)
{
    struct tensor_node node;
    struct tensor_cut before;
    struct tensor_cut after;
    if (!tensor_open(&node, &table->tensor[i], tensor_grid_bits(i), &table->guide, walk->root,
                     walk->memory, child) ||
        !tensor_boundary(&node, child, &before) || !tensor_boundary(&node, child + 1, &after) ||
        !tensor_child(&node, node.point[child], &before, &after, &walk->root))
        return false;
    walk->answer +=
        matches(child << tensor_child_shift(i), mirrored(before.sum, node.mirror), false);
    walk_enter_tensor_child(walk, child);
    return true;
}

HOT_INLINE bool walk_rank_tensor(const struct tree_table *table, uint32_t i, struct walk *walk)
{
    const struct level *level = &table->tensor[i].level;
    if (UNLIKELY(walk->root.spill < level->escapes))
        return walk_escape(level, walk, false, false);
    switch (walk->target >> tensor_child_shift(i) & 3) { /* Each case compiles to straight code. */
    case 0:
        return walk_rank_child(table, i, 0, walk);
    case 1:
        return walk_rank_child(table, i, 1, walk);
    case 2:
        return walk_rank_child(table, i, 2, walk);
    default:
        return walk_rank_child(table, i, 3, walk);
    }
}

HOT_INLINE bool walk_select_tensor(const struct tree_table *table, uint32_t i, struct walk *walk,
                                   bool zeros)
{
    const struct tensor_table *tensor = &table->tensor[i];
    if (UNLIKELY(walk->root.spill < tensor->level.escapes))
        return walk_escape(&tensor->level, walk, true, zeros);
    uint32_t shift = tensor_child_shift(i);
    struct tensor_node node;
    struct tensor_cut cut[5];
    if (!tensor_open(&node, tensor, tensor_grid_bits(i), &table->guide, walk->root, walk->memory,
                     0))
        return false;
    uint32_t child = 0;
#pragma GCC unroll 5
    for (uint32_t j = 0; j <= 4; j++) {
        if (!tensor_boundary(&node, j, &cut[j]))
            return false;
        if (j > 0 && j < 4)
            child += walk->target >= matches(j << shift, mirrored(cut[j].sum, node.mirror), zeros);
    }
    if (!tensor_child(&node, node.point[child], &cut[child], &cut[child + 1], &walk->root))
        return false;
    walk->target -= matches(child << shift, mirrored(cut[child].sum, node.mirror), zeros);
    walk->answer += child << shift;
    walk_enter_tensor_child(walk, child);
    return true;
}

HOT_INLINE bool walk_pair(const struct tree_table *table, uint32_t i, struct walk *walk,
                          bool select, bool zeros)
{
    struct root children[2];
    if (!pair_split(&table->pair[i], tree_pair_windows[i], &table->guide, walk->root, walk->memory,
                    children))
        return false;
    uint32_t in_left = matches(64U << i, children[0].sum, zeros);
    /* All ones for the right child. Either side is as likely, so a branch would be slow. */
    uint64_t right = -(uint64_t)(select ? walk->target >= in_left : walk->target >> (6 + i) & 1);
    walk->root.spill = children[0].spill ^ ((children[0].spill ^ children[1].spill) & right);
    walk->root.sum = children[0].sum ^ ((children[0].sum ^ children[1].sum) & (int64_t)right);
    walk->answer += (select ? 64U << i : in_left) & (uint32_t)right;
    walk->target -= select ? in_left & (uint32_t)right : 0;
    walk->memory += 8 + (((8U << i) - 8) & right);
    return true;
}

HOT_INLINE bool walk_leaf(const struct leaf_table *table, struct walk *walk, bool select,
                          bool zeros)
{
    uint32_t ones = matches(64, walk->root.sum, false);
    if (UNLIKELY(!leaf_valid(table, ones, walk->root.spill)))
        return false;
    walk->answer += select ? leaf_select(table, ones, walk->root.spill, walk->target, zeros)
                           : leaf_rank(table, ones, walk->root.spill, walk->target % 64);
    return true;
}

/* Takes queries through their tensor nodes. A group's pair nodes are fetched a few with each level,
 * so that they arrive while those are worked on. */
HOT_INLINE bool tree_descend_tensors(const struct tree_table *table, struct walk *walks,
                                     size_t count, bool select, bool zeros)
{
    const uint8_t *pages[2 * TREE_WALKS_MAX];
    for (size_t j = 0; j < count; j++) {
        pages[2 * j] = walk_rank_node(&walks[j], select ? TREE_DEPTH_MAX : TREE_PAIR_DEPTH);
        pages[2 * j + 1] = walks[j].depth > TREE_PAIR_DEPTH ? walks[j].rest : walks[j].memory;
    }
    prefetch_all(pages, 2 * count);
    for (struct walk *walk = walks; walk < walks + count; walk++) {
        if (!select)
            walk_prefetch_tensors(walk);
#pragma GCC unroll 3
        for (uint32_t stage = 0; stage < TREE_PREFETCH_STAGES; stage++)
            if (!select && count == 1)
                walk_prefetch_pairs(walk, pages[0], stage);
        walk_read_root(walk);
    }
#pragma GCC unroll 4
    for (uint32_t passed = 0; passed < TREE_TENSOR_LEVELS; passed++) {
        uint32_t i = TREE_TENSOR_LEVELS - 1 - passed;
        for (size_t j = 0; j < count; j++) {
            if (!select && count > 1 && passed < TREE_PREFETCH_STAGES)
                walk_prefetch_pairs(&walks[j], pages[2 * j], passed);
            if (walks[j].depth > TREE_PAIR_DEPTH + i &&
                !(select ? walk_select_tensor(table, i, &walks[j], zeros)
                         : walk_rank_tensor(table, i, &walks[j])))
                return false;
        }
        for (size_t j = 0; select && j < count; j++)
            __builtin_prefetch(walks[j].memory);
    }
    return true;
}

/* Takes queries down their trees a level at a time, so that the processor overlaps their divisions
 * and cache misses. Adds each result to its walk's answer. False if a tree is damaged. */
HOT_INLINE bool tree_descend(const struct tree_table *table, struct walk *walks, size_t count,
                             bool select, bool zeros)
{
    if (!tree_descend_tensors(table, walks, count, select, zeros))
        return false;
#pragma GCC unroll 8
    for (uint32_t passed = 1; passed <= TREE_PAIR_LEVELS; passed++) {
        uint32_t i = TREE_PAIR_LEVELS - passed;
        for (struct walk *walk = walks; walk < walks + count; walk++) {
            if (walk->depth <= i / 2)
                continue;
            if (!walk_pair(table, i, walk, select, zeros))
                return false;
            if (select)
                __builtin_prefetch(walk->memory);
        }
    }
    for (struct walk *walk = walks; walk < walks + count; walk++)
        if (!walk_leaf(&table->leaf, walk, select, zeros))
            return false;
    return true;
}

#endif
