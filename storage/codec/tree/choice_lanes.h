/* Finds the branches of eight coding steps at once; see choice.h. */
#ifndef STORAGE_CODEC_TREE_CHOICE_LANES_H
#define STORAGE_CODEC_TREE_CHOICE_LANES_H

#include "storage/codec/lanes.h"
#include "storage/codec/tree/choice.h"

/* Eight coding steps, filled in from the top down. */
struct lane_steps {
    lanes first, last; /* The row is `last` + 2 starts, from item `first` of its table on. */
    lanes selector;
    lanes branch; /* First a guess. */
    lanes excess; /* The selector less the branch's start. */
    lanes carry_range, b_range;
};

HOT_INLINE void choice_start_lanes(struct lane_steps *steps, const struct choice_guide *guide,
                                   lanes quantile, lanes mean, lanes spread)
{
    lanes deviation = lanes_shift_down(lanes_read(guide->quantile, 2, quantile) << 48, 48);
    lanes guess = lanes_shift_down(mean + CHOICE_GUESS_ONE / 2 + lanes_times(spread, deviation),
                                   CHOICE_GUESS_BITS);
    steps->branch = lanes_clamp(guess, steps->last);
}

HOT_INLINE uint64_t choice_start_at(const void *starts, bool wide, uint64_t at)
{
    return wide ? ((const uint64_t *)starts)[at] : ((const uint32_t *)starts)[at];
}

/* A wrong guess is mostly off by one. */
HOT_INLINE void choice_mend_lane(const void *starts, bool wide, struct lane_steps *steps,
                                 size_t lane)
{
    uint64_t first = steps->first[lane];
    uint64_t last = steps->last[lane];
    uint64_t selector = steps->selector[lane];
    uint64_t branch = steps->branch[lane];
    branch =
        min64(last, branch + 1 -
                        (uint64_t)2 * (selector < choice_start_at(starts, wide, first + branch)));
    if (UNLIKELY(selector - choice_start_at(starts, wide, first + branch) >=
                 choice_start_at(starts, wide, first + branch + 1) -
                     choice_start_at(starts, wide, first + branch)))
        branch =
            (uint64_t)(wide ? choice_search64((const uint64_t *)starts + first, (int64_t)last + 1,
                                              (int64_t)branch, selector)
                            : choice_search32((const uint32_t *)starts + first, (int64_t)last + 1,
                                              (int64_t)branch, (uint32_t)selector));
    steps->branch[lane] = branch;
    steps->excess[lane] = selector - choice_start_at(starts, wide, first + branch);
}

/* Sets the branches and excesses. A start that is `wide` has 64 bits, and not 32. */
HOT_INLINE void choice_find_lanes(const void *starts, bool wide, struct lane_steps *steps,
                                  size_t count)
{
    uint64_t wrong[LANE_GROUPS_MAX / 8] = {0};
    for (size_t g = 0; g < count; g++) {
        lanes at = steps[g].first + steps[g].branch;
        lanes start;
        lanes end;
        if (wide) {
            start = lanes_two_items64(starts, at, &end);
        } else {
            start = lanes_read(starts, 4, at);
            end = start >> 32;
            start &= UINT32_MAX;
        }
        steps[g].excess = steps[g].selector - start;
        wrong[g / 8] |= (uint64_t)lanes_at_least(steps[g].excess, end - start) << g % 8 * LANES;
    }
    for (size_t g = 0; g < count; g += 8)
        FOR_EACH_LANE (lane, wrong[g / 8])
            choice_mend_lane(starts, wide, &steps[g + lane / LANES], lane % LANES);
}

HOT_INLINE struct lane_digits choice_split_lanes(const struct lane_steps *steps, lanes carry)
{
    return lanes_divide_wide(steps->excess, steps->carry_range, carry, steps->b_range);
}

#endif
