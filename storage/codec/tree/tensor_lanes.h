/* Opens eight tensor nodes at once. tensor.h has the picture, and the same steps for one. */
#ifndef STORAGE_CODEC_TREE_TENSOR_LANES_H
#define STORAGE_CODEC_TREE_TENSOR_LANES_H

#include "storage/codec/tree/pair_lanes.h"
#include "storage/codec/tree/tensor.h"

/* What the nodes of one level share. */
struct tensor_level {
    const struct tensor_table *table;
    const struct choice_guide *guide;
    uint32_t grid_bits;
};

struct lane_cut {
    lanes sum;
    lanes a, b;
};

/* As struct tensor_node. In `failed` lanes, the rest is only fit to index the tables. */
struct lane_node {
    lanes words[3];
    lanes sum;
    lanes point[4];
    lanes digit[3];
    lanes first, last; /* Until it is open, `first` is the carry of the next step. */
    lanes cut_index;   /* Which boundary to find next: that after child 0, 1 or 2. */
    struct lane_cut cuts[3];
    lane_mask failed;
};

HOT_INLINE lanes tensor_q_lanes(const struct tensor_table *table, lanes t)
{
    return lanes_item(table->q, sizeof *table->q, TENSOR_Q_MAX + t);
}

/* `memory` has the nodes' addresses. */
HOT_INLINE void tensor_read_lanes(struct tensor_level level, struct lane_roots roots, lanes memory,
                                  struct lane_node *node)
{
    const lanes support = lanes_of((uint64_t)level.table->level.support);
    const lanes escapes = lanes_of(level.table->level.escapes);
    node->words[0] = lanes_read64(NULL, memory);
    node->words[1] = lanes_read64(NULL, memory + 8);
    node->words[2] = lanes_read64(NULL, memory + 16);
    node->sum = lanes_min(lanes_magnitude(roots.sum), support);
    node->first = roots.spill - escapes;
    node->failed =
        lanes_below(support, lanes_magnitude(roots.sum)) | lanes_below(roots.spill, escapes);
}

/* The selector of `bits` bits that starts at a byte of the node. */
HOT_INLINE lanes tensor_selector(const struct lane_node *node, size_t at, uint32_t bits)
{
    lanes selector = node->words[at / 8] >> at % 8 * 8;
    if (at % 8 * 8 + bits > 64)
        selector |= node->words[at / 8 + 1] << (64 - at % 8 * 8);
    return selector & low_mask(bits);
}

HOT_INLINE void tensor_start_step(struct tensor_level level, struct lane_steps *steps,
                                  uint32_t selector_bits, lanes mean, int64_t spread)
{
    choice_start_lanes(steps, level.guide,
                       steps->selector >> (selector_bits - CHOICE_QUANTILE_BITS), mean,
                       lanes_of((uint64_t)spread));
}

/* Takes the carry apart into the next one and a digit. */
HOT_INLINE lanes tensor_unfold(struct lane_node *node, const struct lane_steps *steps)
{
    struct lane_digits digits = choice_split_lanes(steps, node->first);
    node->first = digits.quotient;
    node->failed |= digits.failed;
    return digits.remainder;
}

HOT_INLINE void tensor_open_last_lanes(struct tensor_level level, struct lane_node *nodes,
                                       size_t count)
{
    const struct tensor_table *table = level.table;
    struct lane_steps steps[LANE_GROUPS_MAX];
    for (size_t g = 0; g < count; g++) {
        lanes sum = nodes[g].sum;
        lanes first = nodes[g].point[3] = (sum >> level.grid_bits) - (TENSOR_TERMS / 2 - 1);
        lanes middle =
            lanes_times(sum, lanes_of((uint64_t)7 * (CHOICE_GUESS_ONE / 8))) >> level.grid_bits;
        steps[g].first = sum * TENSOR_TERMS;
        steps[g].last = lanes_of(TENSOR_TERMS - 1);
        steps[g].selector = tensor_selector(&nodes[g], TENSOR_LAST_AT, TENSOR_POINT_BITS);
        steps[g].carry_range = lanes_item64(table->level.count, sum) - table->level.escapes;
        tensor_start_step(level, &steps[g], TENSOR_POINT_BITS, middle - first * CHOICE_GUESS_ONE,
                          table->last_spread);
    }
    choice_find_lanes(table->last_starts, false, steps, count);
    for (size_t g = 0; g < count; g++) {
        nodes[g].point[3] += steps[g].branch;
        steps[g].b_range =
            tensor_q_lanes(table, nodes[g].sum - (nodes[g].point[3] << level.grid_bits));
    }
    for (size_t g = 0; g < count; g++)
        nodes[g].last = tensor_unfold(&nodes[g], &steps[g]);
}

HOT_INLINE void tensor_open_link_lanes(struct tensor_level level, size_t j, struct lane_node *nodes,
                                       size_t count)
{
    const struct tensor_table *table = level.table;
    struct lane_steps steps[LANE_GROUPS_MAX];
    for (size_t g = 0; g < count; g++) {
        lanes next = nodes[g].point[j + 1];
        lanes mean = (uint64_t)TENSOR_STEP_MAX * CHOICE_GUESS_ONE -
                     lanes_times(next, lanes_of((uint64_t)2 * CHOICE_GUESS_ONE / (2 * j + 3)));
        steps[g].first = (TENSOR_POINT_MAX + next) * (TENSOR_STEPS + 1);
        steps[g].last = lanes_of(TENSOR_STEPS - 1);
        steps[g].selector = tensor_selector(&nodes[g], TENSOR_LINKS_AT + 3 * j, TENSOR_POINT_BITS);
        steps[g].carry_range = lanes_item64(table->link_range[j + 1], TENSOR_POINT_MAX + next);
        tensor_start_step(level, &steps[g], TENSOR_POINT_BITS, mean, table->link_spread[j]);
    }
    choice_find_lanes(table->link_starts[j], false, steps, count);
    for (size_t g = 0; g < count; g++) {
        nodes[g].point[j] = nodes[g].point[j + 1] + steps[g].branch - TENSOR_STEP_MAX;
        steps[g].b_range = lanes_small_item64(table->cut_range, steps[g].branch);
        nodes[g].digit[j] = tensor_unfold(&nodes[g], &steps[g]);
    }
}

static void tensor_open_lanes(struct tensor_level level, struct lane_node *nodes, size_t count)
{
    tensor_open_last_lanes(level, nodes, count);
    tensor_open_link_lanes(level, 2, nodes, count);
    tensor_open_link_lanes(level, 1, nodes, count);
    tensor_open_link_lanes(level, 0, nodes, count);
}

/* Each lane's own of three or four items. */
HOT_INLINE lanes tensor_pick(const lanes *items, size_t count, lanes index)
{
    lanes item = items[0];
#pragma GCC unroll 4
    for (size_t i = 1; i < count; i++)
        item = lanes_pick(lanes_equal(index, i), items[i], item);
    return item;
}

/* Finds the boundaries that `cut_index` names, and leaves them in cuts[place]. */
static void tensor_cut_lanes(struct tensor_level level, size_t place, struct lane_node *nodes,
                             size_t count)
{
    const struct tensor_table *table = level.table;
    const uint64_t reach = (uint64_t)tensor_reach(level.grid_bits);
    struct lane_steps steps[LANE_GROUPS_MAX];
    lanes spans[LANE_GROUPS_MAX];
    for (size_t g = 0; g < count; g++) {
        struct lane_node *node = &nodes[g];
        const lanes selectors[] = {tensor_selector(node, TENSOR_CUTS_AT, 32),
                                   tensor_selector(node, TENSOR_CUTS_AT + 4, 32),
                                   tensor_selector(node, TENSOR_CUTS_AT + 8, 32)};
        lanes point = tensor_pick(node->point, 3, node->cut_index);
        lanes step = tensor_pick(node->point + 1, 3, node->cut_index) - point;
        spans[g] = step << level.grid_bits;
        node->cuts[place].sum = point << level.grid_bits;
        steps[g].first =
            lanes_times(TENSOR_STEP_MAX - step, lanes_of(sizeof *table->cut_starts / 4));
        steps[g].last = lanes_of(2 * reach);
        steps[g].selector = tensor_pick(selectors, 3, node->cut_index);
        steps[g].carry_range = lanes_small_item64(table->cut_range, TENSOR_STEP_MAX - step);
        tensor_start_step(level, &steps[g], 32, (2 * reach + spans[g]) * (CHOICE_GUESS_ONE / 2),
                          table->cut_spread);
    }
    choice_find_lanes(table->cut_starts, false, steps, count);
    for (size_t g = 0; g < count; g++) {
        lanes offset = steps[g].branch - reach;
        nodes[g].cuts[place].sum += offset;
        steps[g].b_range = tensor_q_lanes(table, spans[g] - offset);
    }
    for (size_t g = 0; g < count; g++) {
        const struct lane_steps *step = &steps[g];
        lanes digit = tensor_pick(nodes[g].digit, 3, nodes[g].cut_index);
        struct lane_digits digits = lanes_divide(
            lanes_real(step->excess) * lanes_real(step->carry_range) + lanes_real(digit),
            step->excess * step->carry_range + digit, step->b_range);
        nodes[g].cuts[place].a = digits.quotient;
        nodes[g].cuts[place].b = digits.remainder;
        nodes[g].failed |= digits.failed;
    }
}

HOT_INLINE struct lane_cut tensor_pick_cut(lane_mask mask, struct lane_cut if_set,
                                           struct lane_cut if_clear)
{
    return (struct lane_cut){lanes_pick(mask, if_set.sum, if_clear.sum),
                             lanes_pick(mask, if_set.a, if_clear.a),
                             lanes_pick(mask, if_set.b, if_clear.b)};
}

/* Where tensor_q_from points, as an index. */
HOT_INLINE lanes tensor_terms_at(struct tensor_level level, lanes t)
{
    return (t & low_mask(level.grid_bits)) * ((uint64_t)2 * TENSOR_TERMS) +
           lanes_shift_down(t, level.grid_bits) + TENSOR_TERMS / 2;
}

/* Adds neighbours: those of `a` give the first four lanes, and those of `b` the others. */
HOT_INLINE lanes tensor_add_pairs(lanes a, lanes b)
{
    const lanes evens = 2 * LANE_NUMBERS;
    return (lanes)_mm512_permutex2var_epi64((__m512i)a, (__m512i)evens, (__m512i)b) +
           (lanes)_mm512_permutex2var_epi64((__m512i)a, (__m512i)(evens + 1), (__m512i)b);
}

/* For each lane, the dot product of the 16 values of `q` from `left` on with those from `right` on.
 */
HOT_INLINE lanes tensor_dot_products(const uint32_t *q, lanes left, lanes right)
{
    lanes terms[LANES];
    uint64_t at[2][LANES];
    lanes_spill(at[0], left);
    lanes_spill(at[1], right);
#pragma GCC unroll 8
    for (size_t lane = 0; lane < LANES; lane++) {
        lanes x = (lanes)_mm512_loadu_si512(q + at[0][lane]);
        lanes y = (lanes)_mm512_loadu_si512(q + at[1][lane]);
        terms[lane] = lanes_times(x, y) + lanes_times(x >> 32, y >> 32);
    }
#pragma GCC unroll 3
    for (size_t count = LANES / 2; count > 0; count /= 2)
#pragma GCC unroll 4
        for (size_t i = 0; i < count; i++)
            terms[i] = tensor_add_pairs(terms[2 * i], terms[2 * i + 1]);
    return terms[0];
}

/* Puts a child together from the cuts around it. The first has no `before`, and the last no
 * `after`. Its sum is still mirrored, as is the one before it, which goes to *sum_before. */
HOT_INLINE struct lane_roots tensor_child_lanes(struct tensor_level level, struct lane_node *node,
                                                lanes child, struct lane_cut before,
                                                struct lane_cut after, lanes *sum_before)
{
    const lanes reach = lanes_of((uint64_t)tensor_reach(level.grid_bits));
    const uint32_t *q = level.table->q_by_residue[0];
    before =
        tensor_pick_cut(lanes_equal(child, 0), (struct lane_cut){{0}, {0}, node->first}, before);
    after = tensor_pick_cut(lanes_equal(child, 3), (struct lane_cut){node->sum, node->last, {0}},
                            after);
    lanes place = tensor_pick(node->point, 4, child) << level.grid_bits;
    lanes back = before.sum - place;
    lanes ahead = after.sum - place;
    node->failed |=
        lanes_below(reach, lanes_magnitude(back)) | lanes_below(reach, lanes_magnitude(ahead));
    lanes left = lanes_if((lane_mask)~node->failed, tensor_terms_at(level, back));
    lanes right = lanes_if((lane_mask)~node->failed, tensor_terms_at(level, ahead));
    *sum_before = before.sum;
    return (struct lane_roots){tensor_dot_products(q + 1, left, right) +
                                   before.b * lanes_item(q, sizeof *q, right) + after.a,
                               ahead - back};
}

#endif
