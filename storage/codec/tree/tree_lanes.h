/* Takes queries down their trees eight at a time. tree.h has the same steps for one. */
#ifndef STORAGE_CODEC_TREE_TREE_LANES_H
#define STORAGE_CODEC_TREE_TREE_LANES_H

#include "storage/codec/tree/leaf_lanes.h"
#include "storage/codec/tree/tensor_lanes.h"
#include "storage/codec/tree/tree.h"

#define TREE_GROUPS_MAX (TREE_WALKS_MAX / LANES)

/* Eight of struct walk, in trees of one depth. */
struct lane_walks {
    struct lane_roots roots;
    lanes memory, rest, node, target, answer;
};

HOT_INLINE struct walk walk_of_lane(const struct lane_walks *walks, size_t lane, uint32_t depth)
{
    /* NOLINTBEGIN(performance-no-int-to-ptr): a lane holds an address. */
    return (struct walk){lane_root(&walks->roots, lane),
                         (const uint8_t *)walks->memory[lane],
                         (const uint8_t *)walks->rest[lane],
                         (uint32_t)walks->node[lane],
                         depth,
                         (uint32_t)walks->target[lane],
                         (uint32_t)walks->answer[lane]};
    /* NOLINTEND(performance-no-int-to-ptr) */
}

HOT_INLINE void walk_to_lane(const struct walk *walk, struct lane_walks *walks, size_t lane)
{
    lane_set_root(&walks->roots, lane, walk->root);
    walks->memory[lane] = (uintptr_t)walk->memory;
    walks->rest[lane] = (uintptr_t)walk->rest;
    walks->node[lane] = walk->node;
    walks->target[lane] = walk->target;
    walks->answer[lane] = walk->answer;
}

HOT_INLINE void prefetch_lanes(lanes addresses)
{
    uint64_t each[LANES];
    lanes_spill(each, addresses);
#pragma GCC unroll 8
    for (size_t lane = 0; lane < LANES; lane++)
        __builtin_prefetch((const void *)each[lane]); /* NOLINT(performance-no-int-to-ptr) */
}

/* As tree_node_at. */
HOT_INLINE lanes tree_node_at_lanes(uint32_t depth, lanes node)
{
    lanes passed = lanes_min(node, lanes_of((1U << 2 * (depth - TREE_PAIR_DEPTH)) / 3));
    return lanes_times(passed - 1, lanes_of(TENSOR_BYTES)) +
           lanes_times(node - passed, lanes_of(TREE_PAIR_BYTES));
}

/* As walk_rank_node, for walks that have not moved yet. */
HOT_INLINE lanes walk_rank_node_lanes(const struct lane_walks *walks, uint32_t tree_depth,
                                      uint32_t depth)
{
    if (depth >= tree_depth)
        return walks->memory;
    uint64_t first = (1U << 2 * (tree_depth - depth)) / 3;
    return walks->rest + tree_node_at_lanes(tree_depth, first + (walks->target >> (6 + 2 * depth)));
}

/* As walk_prefetch_pairs. */
HOT_INLINE void walk_prefetch_pairs_lanes(const struct lane_walks *walks, lanes memory,
                                          uint32_t stage)
{
    for (uint32_t above = 2 * stage + 1; above <= 2 * stage + 2; above++) {
        lanes turns = walks->target / 64 % TREE_PAIR_WORDS >> (TREE_PAIR_LEVELS - above);
        prefetch_lanes(memory +
                       8 * ((turns << (TREE_PAIR_LEVELS - above)) + above - lanes_popcount(turns)));
    }
}

HOT_INLINE lanes matches_lanes(lanes bits, lanes sum, bool zeros)
{
    return bits / 2 + (zeros ? -sum : sum);
}

static __attribute__((noinline)) bool walk_some_tensors(const struct tree_table *table, uint32_t i,
                                                        uint32_t depth,
                                                        const struct lane_walks *before,
                                                        struct lane_walks *after, lane_mask some,
                                                        bool select, bool zeros)
{
    FOR_EACH_LANE (lane, some) {
        struct walk walk = walk_of_lane(before, lane, depth);
        if (!(select ? walk_select_tensor(table, i, &walk, zeros)
                     : walk_rank_tensor(table, i, &walk)))
            return false;
        walk_to_lane(&walk, after, lane);
    }
    return true;
}

/* Finds the child that has each select's answer, and the cuts around it. */
HOT_INLINE lanes walk_choose_child(const struct lane_node *node, const struct lane_walks *walks,
                                   uint32_t shift, bool zeros, struct lane_cut *before,
                                   struct lane_cut *after)
{
    lanes child = {0};
    lane_mask has_passed = UINT8_MAX;
#pragma GCC unroll 3
    for (uint64_t j = 0; j < 3; j++) {
        struct lane_cut cut = node->cuts[j];
        lanes count = matches_lanes(lanes_of((j + 1) << shift),
                                    lanes_mirrored(cut.sum, walks->roots.sum), zeros);
        *after = tensor_pick_cut(has_passed, cut, *after);
        has_passed &= lanes_at_least(walks->target, count);
        *before = tensor_pick_cut(has_passed, cut, *before);
        child = lanes_pick(has_passed, child + 1, child);
    }
    return child;
}

/* Returns the walks as they are in the children, apart from their memory. */
HOT_INLINE struct lane_walks walk_enter_lanes(struct tensor_level level, uint32_t shift,
                                              struct lane_node *node, struct lane_walks walks,
                                              bool select, bool zeros)
{
    struct lane_cut before = node->cuts[0];
    struct lane_cut after = node->cuts[1];
    lanes child = walks.target >> shift & 3;
    lanes mirror = walks.roots.sum;
    lanes sum_before;
    if (select)
        child = walk_choose_child(node, &walks, shift, zeros, &before, &after);
    walks.roots = tensor_child_lanes(level, node, child, before, after, &sum_before);
    walks.roots.sum = lanes_mirrored(walks.roots.sum, mirror);
    lanes passed = matches_lanes(child << shift, lanes_mirrored(sum_before, mirror), zeros);
    walks.node = 4 * walks.node + 1 + child;
    if (select) {
        walks.answer += child << shift;
        walks.target -= passed;
    } else {
        walks.answer += passed;
    }
    return walks;
}

/* A rank needs the two cuts around its child, and a select all three. */
HOT_INLINE bool walk_tensor_lanes(const struct tree_table *table, uint32_t i, uint32_t depth,
                                  struct lane_walks *groups, size_t count, bool select, bool zeros)
{
    const struct tensor_level level = {&table->tensor[i], &table->guide,
                                       (uint32_t)tensor_grid_bits(i)};
    const uint32_t shift = tensor_child_shift(i);
    struct lane_node nodes[TREE_GROUPS_MAX];
    for (size_t g = 0; g < count; g++)
        tensor_read_lanes(level, groups[g].roots, groups[g].memory, &nodes[g]);
    tensor_open_lanes(level, nodes, count);
    for (size_t place = 0; place < 2U + select; place++) {
        for (size_t g = 0; g < count; g++)
            nodes[g].cut_index = lanes_clamp(lanes_of(place), lanes_of(2));
        for (size_t g = 0; !select && g < count; g++)
            nodes[g].cut_index =
                lanes_clamp((groups[g].target >> shift & 3) + place - 1, lanes_of(2));
        tensor_cut_lanes(level, place, nodes, count);
    }
    for (size_t g = 0; g < count; g++) {
        struct lane_walks entered =
            walk_enter_lanes(level, shift, &nodes[g], groups[g], select, zeros);
        entered.memory = entered.rest + tree_node_at_lanes(depth, entered.node);
        if (UNLIKELY(nodes[g].failed) && !walk_some_tensors(table, i, depth, &groups[g], &entered,
                                                            nodes[g].failed, select, zeros))
            return false;
        groups[g] = entered;
    }
    return true;
}

HOT_INLINE bool walk_pair_lanes(const struct tree_table *table, uint32_t i,
                                struct lane_walks *groups, size_t count, bool select, bool zeros)
{
    const lanes bits = lanes_of(64U << i);
    struct lane_pairs pairs[TREE_GROUPS_MAX];
    for (size_t g = 0; g < count; g++) {
        pairs[g].roots = groups[g].roots;
        pairs[g].word = lanes_read64(NULL, groups[g].memory);
    }
    if (!pair_split_lanes(&table->pair[i], &table->guide, pairs, count))
        return false;
    for (size_t g = 0; g < count; g++) {
        struct lane_walks *walks = &groups[g];
        const struct lane_roots *children = pairs[g].children;
        lanes in_left = matches_lanes(bits, children[0].sum, zeros);
        lane_mask right = select ? lanes_at_least(walks->target, in_left)
                                 : lanes_equal(walks->target & bits, 64U << i);
        walks->roots.spill = lanes_pick(right, children[1].spill, children[0].spill);
        walks->roots.sum = lanes_pick(right, children[1].sum, children[0].sum);
        walks->answer += lanes_if(right, select ? bits : in_left);
        walks->target -= lanes_if(select ? right : 0, in_left);
        walks->memory += lanes_pick(right, lanes_of(8U << i), lanes_of(8));
        if (select && i > 0)
            prefetch_lanes(walks->memory);
    }
    return true;
}

/* As tree_descend_tensors. */
HOT_INLINE bool walk_tensors_lanes(const struct tree_table *table, uint32_t depth,
                                   struct lane_walks *groups, size_t count, bool select, bool zeros)
{
    lanes subtrees[TREE_GROUPS_MAX];
    for (size_t g = 0; depth > TREE_PAIR_DEPTH && g < count; g++)
        prefetch_lanes(groups[g].rest);
    for (size_t g = 0; g < count; g++) {
        subtrees[g] =
            walk_rank_node_lanes(&groups[g], depth, select ? TREE_DEPTH_MAX : TREE_PAIR_DEPTH);
        prefetch_lanes(subtrees[g]);
    }
    for (size_t g = 0; g < count; g++) {
        for (uint32_t below = TREE_PAIR_DEPTH + 1; !select && below < depth; below++)
            prefetch_lanes(walk_rank_node_lanes(&groups[g], depth, below));
        groups[g].roots.spill = lanes_read64(NULL, groups[g].memory - 8);
    }
    for (uint32_t passed = 0; passed < TREE_TENSOR_LEVELS; passed++) {
        uint32_t i = TREE_TENSOR_LEVELS - 1 - passed;
        for (size_t g = 0; !select && passed < TREE_PREFETCH_STAGES && g < count; g++)
            walk_prefetch_pairs_lanes(&groups[g], subtrees[g], passed);
        if (depth > TREE_PAIR_DEPTH + i &&
            !walk_tensor_lanes(table, i, depth, groups, count, select, zeros))
            return false;
        for (size_t g = 0; select && g < count; g++)
            prefetch_lanes(groups[g].memory);
    }
    return true;
}

HOT_INLINE bool walk_leaves_lanes(const struct leaf_table *table, const struct lane_walks *groups,
                                  struct walk *walks, size_t count, bool select, bool zeros)
{
    lanes ones[TREE_GROUPS_MAX];
    lanes indexes[TREE_GROUPS_MAX];
    uint64_t words[TREE_WALKS_MAX];
    size_t group_count = (count + LANES - 1) / LANES;
    for (size_t g = 0; g < group_count; g++) {
        ones[g] = groups[g].roots.sum + 32;
        indexes[g] = groups[g].roots.spill;
    }
    if (!leaf_words_lanes(table, ones, indexes, group_count, words))
        return false;
    for (size_t i = 0; i < count; i++) {
        uint64_t word = words[i];
        uint32_t target = groups[i / LANES].target[i % LANES] % 64;
        walks[i].answer = (uint32_t)groups[i / LANES].answer[i % LANES] +
                          (select ? select_in_word(zeros ? ~word : word, target)
                                  : popcount(word & low_mask(target)));
    }
    return true;
}

/* As tree_descend, for walks in trees of one depth. The last lanes may repeat the last walk. */
HOT_INLINE bool tree_descend_lanes(const struct tree_table *table, struct walk *walks, size_t count,
                                   bool select, bool zeros)
{
    struct lane_walks groups[TREE_GROUPS_MAX];
    size_t group_count = (count + LANES - 1) / LANES;
    uint32_t depth = walks[0].depth;
    for (size_t i = 0; i < LANES * group_count; i++)
        walk_to_lane(&walks[min64(i, count - 1)], &groups[i / LANES], i % LANES);
    if (!walk_tensors_lanes(table, depth, groups, group_count, select, zeros))
        return false;
    for (uint32_t i = min32(2 * depth, TREE_PAIR_LEVELS); i-- > 0;)
        if (!walk_pair_lanes(table, i, groups, group_count, select, zeros))
            return false;
    return walk_leaves_lanes(&table->leaf, groups, walks, count, select, zeros);
}

#endif
