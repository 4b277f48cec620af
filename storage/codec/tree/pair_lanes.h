/* Splits eight pair nodes at once; see pair.h. */
#ifndef STORAGE_CODEC_TREE_PAIR_LANES_H
#define STORAGE_CODEC_TREE_PAIR_LANES_H

#include "storage/codec/tree/choice_lanes.h"
#include "storage/codec/tree/pair.h"

struct lane_roots {
    lanes spill, sum;
};

HOT_INLINE struct root lane_root(const struct lane_roots *roots, size_t lane)
{
    return (struct root){roots->spill[lane], (int64_t)roots->sum[lane]};
}

HOT_INLINE void lane_set_root(struct lane_roots *roots, size_t lane, struct root root)
{
    roots->spill[lane] = root.spill;
    roots->sum[lane] = (uint64_t)root.sum;
}

/* Eight nodes with their memory, and then their children. */
struct lane_pairs {
    struct lane_roots roots;
    lanes word;
    struct lane_roots children[2];
};

static __attribute__((noinline)) bool pair_split_some(const struct pair_table *table,
                                                      const struct choice_guide *guide,
                                                      struct lane_pairs *pairs, lane_mask some)
{
    FOR_EACH_LANE (lane, some) {
        struct root two[2];
        uint64_t memory = pairs->word[lane];
        if (!pair_split(table, table->level.window, guide, lane_root(&pairs->roots, lane),
                        (const uint8_t *)&memory, two))
            return false;
        lane_set_root(&pairs->children[0], lane, two[0]);
        lane_set_root(&pairs->children[1], lane, two[1]);
    }
    return true;
}

/* False if a node is damaged. */
static bool pair_split_lanes(const struct pair_table *table, const struct choice_guide *guide,
                             struct lane_pairs *pairs, size_t count)
{
    const lanes window = lanes_of((uint64_t)table->level.window);
    const lanes escapes = lanes_of(table->level.escapes);
    const lanes spread = lanes_of((uint64_t)table->spread);
    struct lane_steps steps[LANE_GROUPS_MAX];
    for (size_t g = 0; g < count; g++) {
        lanes row = lanes_min(lanes_magnitude(pairs[g].roots.sum), 2 * window);
        steps[g].first = lanes_times(row, 2 * window + 2);
        steps[g].last = 2 * window - row;
        steps[g].selector = pairs[g].word;
        steps[g].carry_range = lanes_item64(table->carry_range, row);
        choice_start_lanes(&steps[g], guide, pairs[g].word >> (64 - CHOICE_QUANTILE_BITS),
                           steps[g].last * (CHOICE_GUESS_ONE / 2), spread);
    }
    choice_find_lanes(table->starts, true, steps, count);
    for (size_t g = 0; g < count; g++)
        steps[g].b_range = lanes_item64(table->right_range, steps[g].branch);
    for (size_t g = 0; g < count; g++) {
        const struct lane_roots roots = pairs[g].roots;
        struct lane_digits spills = choice_split_lanes(&steps[g], roots.spill - escapes);
        lanes right = lanes_mirrored(window - steps[g].branch, roots.sum);
        pairs[g].children[0] = (struct lane_roots){spills.quotient, roots.sum - right};
        pairs[g].children[1] = (struct lane_roots){spills.remainder, right};
        lane_mask left_out = spills.failed | lanes_below(roots.spill, escapes) |
                             lanes_below(2 * window, lanes_magnitude(roots.sum));
        if (UNLIKELY(left_out) && !pair_split_some(table, guide, &pairs[g], left_out))
            return false;
    }
    return true;
}

#endif
