/* What entropy_tree.h does to decode, for eight nodes at a time. */
#ifndef STORAGE_CODEC_ENTROPY_ENTROPY_LANES_H
#define STORAGE_CODEC_ENTROPY_ENTROPY_LANES_H

#include "storage/codec/entropy/entropy_tree.h"
#include "storage/codec/tree/choice_lanes.h"
#include "storage/codec/tree/leaf_lanes.h"

#define ENTROPY_GROUPS_MAX (LEAF_GROUP_MAX / LANES)

_Static_assert(offsetof(struct entropy_class, spills) == 8 && sizeof(struct entropy_class) == 16,
               "a class's second word has its spills, its memory bits and its spread");

/* Eight of struct subtree, with the second word of their classes. */
struct lane_subtrees {
    lanes ones, spill, at, sizes;
};

HOT_INLINE lanes entropy_sizes(const struct entropy_table *table, uint32_t level, lanes ones)
{
    return lanes_item64(&table->classes[level]->spills, 2 * ones);
}

HOT_INLINE lanes entropy_spills(lanes sizes)
{
    return sizes & UINT32_MAX;
}

HOT_INLINE lanes entropy_memory_bits(lanes sizes)
{
    return sizes >> 32 & UINT16_MAX;
}

HOT_INLINE lanes entropy_fields(const uint8_t *bytes, lanes at, lanes width)
{
    return lanes_read64(bytes, at / 8) >> at % 8 & lanes_low_mask(width);
}

/* False if a node is damaged. */
HOT_INLINE bool entropy_start_step(const struct tables *tables, uint32_t level,
                                   const struct lane_subtrees *nodes, struct lane_steps *steps)
{
    if (UNLIKELY(lanes_at_least(nodes->spill, entropy_spills(nodes->sizes))))
        return false;
    lanes fewer = lanes_min(nodes->ones, (64U << level) - nodes->ones);
    __m512d share =
        lanes_real(nodes->spill << CHOICE_QUANTILE_BITS) / lanes_real(entropy_spills(nodes->sizes));
    steps->first = lanes_times(fewer, fewer + 3) / 2;
    steps->last = fewer;
    steps->selector = nodes->spill;
    choice_start_lanes(steps, &tables->tree.guide, (lanes)_mm512_cvttpd_epu64(share),
                       fewer * (CHOICE_GUESS_ONE / 2), nodes->sizes >> 48);
    return true;
}

/* Gives the children all but their spills. */
HOT_INLINE void entropy_place_children(const struct entropy_table *table, uint32_t level,
                                       const struct lane_subtrees *nodes, lanes branch,
                                       struct lane_subtrees children[2])
{
    const lanes half = lanes_of(32U << level);
    children[0].ones = lanes_pick(lanes_below(half, nodes->ones), half - branch, branch);
    children[1].ones = nodes->ones - children[0].ones;
    children[0].sizes = entropy_sizes(table, level - 1, children[0].ones);
    children[1].sizes = entropy_sizes(table, level - 1, children[1].ones);
    children[0].at = nodes->at;
    children[1].at = nodes->at + entropy_memory_bits(children[0].sizes);
}

/* The two children's spills as one number. */
HOT_INLINE lanes entropy_both_spills(const uint8_t *bytes, const struct lane_subtrees *nodes,
                                     lanes excess, const struct lane_subtrees *right)
{
    lanes carry_at = right->at + entropy_memory_bits(right->sizes);
    lanes width = lanes_min(nodes->at + entropy_memory_bits(nodes->sizes) - carry_at,
                            lanes_of((uint64_t)2 * ENTROPY_SPILL_BITS));
    return excess << width | entropy_fields(bytes, carry_at, width);
}

HOT_INLINE void entropy_order_children(const struct lane_subtrees children[2],
                                       struct lane_subtrees ordered[2])
{
    lanes fields[4][2];
    lanes_interleave(children[0].ones, children[1].ones, fields[0]);
    lanes_interleave(children[0].spill, children[1].spill, fields[1]);
    lanes_interleave(children[0].at, children[1].at, fields[2]);
    lanes_interleave(children[0].sizes, children[1].sizes, fields[3]);
    for (size_t i = 0; i < 2; i++)
        ordered[i] = (struct lane_subtrees){fields[0][i], fields[1][i], fields[2][i], fields[3][i]};
}

/* Splits `count` groups of a level into twice as many in the same array. False if a node is
 * damaged. */
HOT_INLINE bool entropy_split_lanes(const struct tables *tables, uint32_t level,
                                    const uint8_t *bytes, struct lane_subtrees *groups,
                                    size_t count)
{
    struct lane_steps steps[ENTROPY_GROUPS_MAX / 2];
    struct lane_subtrees children[ENTROPY_GROUPS_MAX / 2][2];
    lanes both[ENTROPY_GROUPS_MAX / 2];
    lane_mask failed = 0;
    for (size_t g = 0; g < count; g++)
        if (!entropy_start_step(tables, level, &groups[g], &steps[g]))
            return false;
    choice_find_lanes(tables->entropy.starts[level], false, steps, count);
    for (size_t g = 0; g < count; g++)
        entropy_place_children(&tables->entropy, level, &groups[g], steps[g].branch, children[g]);
    for (size_t g = 0; g < count; g++)
        both[g] = entropy_both_spills(bytes, &groups[g], steps[g].excess, &children[g][1]);
    for (size_t g = 0; g < count; g++) {
        struct lane_digits spills =
            lanes_divide(lanes_real(both[g]), both[g], entropy_spills(children[g][1].sizes));
        children[g][0].spill = spills.quotient;
        children[g][1].spill = spills.remainder;
        failed |= spills.failed;
        entropy_order_children(children[g], &groups[2 * g]);
    }
    return !failed;
}

/* As entropy_decode, for a multiple of eight trees. */
static inline bool entropy_decode_lanes(const struct tables *tables, const uint8_t *bytes,
                                        const struct subtree *roots, size_t count, uint64_t *words)
{
    struct lane_subtrees groups[ENTROPY_GROUPS_MAX];
    for (size_t n = 0; n < count; n++) {
        groups[n / LANES].ones[n % LANES] = roots[n].ones;
        groups[n / LANES].spill[n % LANES] = entropy_root_spill(&tables->entropy, bytes, roots[n]);
        groups[n / LANES].at[n % LANES] = roots[n].at;
    }
    count /= LANES;
    for (size_t g = 0; g < count; g++)
        groups[g].sizes = entropy_sizes(&tables->entropy, ENTROPY_LEVELS, groups[g].ones);
    for (uint32_t level = ENTROPY_LEVELS; level > 0; level--, count *= 2)
        if (!entropy_split_lanes(tables, level, bytes, groups, count))
            return false;
    lanes ones[ENTROPY_GROUPS_MAX];
    lanes leaves[ENTROPY_GROUPS_MAX];
    for (size_t g = 0; g < count; g++) {
        lanes width = entropy_memory_bits(groups[g].sizes);
        ones[g] = groups[g].ones;
        leaves[g] = groups[g].spill << width | entropy_fields(bytes, groups[g].at, width);
    }
    return leaf_words_lanes(&tables->tree.leaf, ones, leaves, count, words);
}

#endif
