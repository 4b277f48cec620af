/* The one coding step, of which every node is made (the paper's change of base).
 *
 * A branch, a digit a < A and a digit b < B, where A and B depend on the branch, become a
 * `selector` and a `carry` < C:
 *
 *     (selector - start[branch]) * C + carry  =  a * B + b
 *
 * so that a branch owns ceil(A * B / C) selectors, and a row of starts gives the branch back.
 * In a rank tree the selector is stored and the carry spills to the parent. Branches then follow
 * from memory alone, and the processor finds those of all levels while the divisions still run. */
#ifndef STORAGE_CODEC_TREE_CHOICE_H
#define STORAGE_CODEC_TREE_CHOICE_H

#include "storage/codec/kernel.h"

/* Rows are close to normal distributions, so one table of quantiles predicts the branch. */
#define CHOICE_QUANTILE_BITS 12
#define CHOICE_GUESS_BITS 20
#define CHOICE_GUESS_ONE (1 << CHOICE_GUESS_BITS)

struct choice_guide {
    int16_t quantile[1 << CHOICE_QUANTILE_BITS]; /* In 1/4096 of a standard deviation. */
    int16_t slack[4]; /* choice_lanes.h reads eight bytes at each quantile. */
};

struct digits {
    uint64_t a, b;
};

void choice_guide_init(struct choice_guide *guide);

/* The `spread` for choice_guess of a row whose variance is numerator / denominator. */
int32_t choice_spread(uint64_t numerator, uint64_t denominator);

/* Shares the selectors up to `selector_max` among branches that have weights[i] = A * B codes.
 * Writes branches + 1 starts and returns C, which is 0 if all weights are. */
uint64_t choice_share(const uint128 *weights, uint32_t branches, uint64_t selector_max,
                      uint64_t *starts);

/* The last branch that starts at or before `selector`, looked for from `guess` outward. */
int64_t choice_search32(const uint32_t *starts, int64_t branches, int64_t guess, uint32_t selector);
int64_t choice_search64(const uint64_t *starts, int64_t branches, int64_t guess, uint64_t selector);

uint64_t integer_sqrt(uint128 value);

/* The likely branch for a selector in the given quantile. `mean` is in 1/CHOICE_GUESS_ONE. */
HOT_INLINE int64_t choice_guess(const struct choice_guide *guide, uint64_t quantile, int64_t mean,
                                int64_t spread)
{
    return (mean + CHOICE_GUESS_ONE / 2 + spread * guide->quantile[quantile]) >> CHOICE_GUESS_BITS;
}

/* The branch of `selector`, always below `branches`. starts[branches] must be readable. */
HOT_INLINE int64_t choice_find32(const uint32_t *starts, int64_t branches, int64_t guess,
                                 uint32_t selector)
{
    if (UNLIKELY((uint64_t)guess >= (uint64_t)branches || selector < starts[guess] ||
                 selector >= starts[guess + 1]))
        return choice_search32(starts, branches, guess, selector);
    return guess;
}

HOT_INLINE int64_t choice_find64(const uint64_t *starts, int64_t branches, int64_t guess,
                                 uint64_t selector)
{
    if (UNLIKELY((uint64_t)guess >= (uint64_t)branches || selector < starts[guess] ||
                 selector >= starts[guess + 1]))
        return choice_search64(starts, branches, guess, selector);
    return guess;
}

/* Returns selector - start[branch]. */
HOT_INLINE uint64_t choice_join(struct digits digits, uint64_t b_range, uint64_t carry_range,
                                uint64_t *carry)
{
    return divide_wide(multiply_add(digits.a, b_range, digits.b), carry_range, carry);
}

/* Undoes choice_join. False if the division would overflow, which only damage can cause. */
HOT_INLINE bool choice_split(uint64_t excess, uint64_t carry_range, uint64_t carry,
                             uint64_t b_range, struct digits *digits)
{
    struct wide value = multiply_add(excess, carry_range, carry);
    if (UNLIKELY(value.high >= b_range))
        return false;
    digits->a = divide_wide(value, b_range, &digits->b);
    return true;
}

#endif
