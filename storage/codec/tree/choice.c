#include "storage/codec/tree/choice.h"

uint64_t integer_sqrt(uint128 value)
{
    uint64_t root = 0;
    for (uint64_t bit = UINT64_C(1) << 63; bit > 0; bit >>= 1)
        if ((uint128)(root | bit) * (root | bit) <= value)
            root |= bit;
    return root;
}

/* The binomial distribution of 2^26 coins has a standard deviation of 4096, the guide's unit. */
enum {
    GUIDE_HALF_COINS = 1 << 25,
    GUIDE_REACH = 5 * 4096,
};

static uint64_t next_binomial(uint64_t weight, uint64_t offset)
{
    return weight * (GUIDE_HALF_COINS - offset) / (GUIDE_HALF_COINS + offset + 1);
}

void choice_guide_init(struct choice_guide *guide)
{
    const uint64_t peak = UINT64_C(1) << 38;
    const uint64_t half = 1 << (CHOICE_QUANTILE_BITS - 1);
    uint64_t mass = 0;
    for (uint64_t offset = 0, weight = peak; offset < GUIDE_REACH; offset++) {
        mass += weight;
        weight = next_binomial(weight, offset);
    }
    uint64_t below = 0;
    uint64_t weight = peak;
    int16_t offset = 0;
    for (uint64_t i = 0; i < half; i++) {
        for (; below < mass / (2 * half) * (2 * i + 1); offset++) {
            below += weight;
            weight = next_binomial(weight, (uint64_t)offset);
        }
        guide->quantile[half + i] = offset;
        guide->quantile[half - 1 - i] = (int16_t)-offset;
    }
}

int32_t choice_spread(uint64_t numerator, uint64_t denominator)
{
    /* Rounding to a whole branch adds a variance of 1/12 (Sheppard's correction). */
    const uint64_t one = 1 << 2 * (CHOICE_GUESS_BITS - 12);
    uint64_t variance = numerator * one / denominator;
    return variance > one / 12 ? (int32_t)integer_sqrt(variance - one / 12) : 0;
}

uint64_t choice_share(const uint128 *weights, uint32_t branches, uint64_t selector_max,
                      uint64_t *starts)
{
    uint128 codes = 0;
    for (uint32_t i = 0; i < branches; i++)
        codes += weights[i];
    /* Each branch may waste one selector by rounding up. */
    uint64_t usable = selector_max - branches;
    uint64_t range = (uint64_t)((codes + usable - 1) / usable);
    starts[0] = 0;
    for (uint32_t i = 0; i < branches; i++)
        starts[i + 1] = starts[i] + (range ? (uint64_t)((weights[i] + range - 1) / range) : 0);
    return range;
}

#define NEIGHBOURS 8

HOT_INLINE uint64_t start_of(const void *starts, bool wide, int64_t branch)
{
    return wide ? ((const uint64_t *)starts)[branch] : ((const uint32_t *)starts)[branch];
}

HOT_INLINE int64_t search(const void *starts, bool wide, int64_t branches, int64_t guess,
                          uint64_t selector)
{
    guess = guess < branches ? guess : branches - 1;
    guess = guess < 0 ? 0 : guess;
    /* A wrong guess is mostly off by one, and seldom by more than a few. */
    for (int tries = 0; tries < NEIGHBOURS; tries++) {
        bool below = selector < start_of(starts, wide, guess);
        if (!below && (guess + 1 == branches || selector < start_of(starts, wide, guess + 1)))
            return guess;
        guess += below ? -1 : 1; /* The first start is 0, so this stays in the row. */
    }
    int64_t branch = 0;
    for (int64_t span = branches; span > 1; span -= span / 2)
        branch += start_of(starts, wide, branch + span / 2) <= selector ? span / 2 : 0;
    return branch;
}

int64_t choice_search32(const uint32_t *starts, int64_t branches, int64_t guess, uint32_t selector)
{
    return search(starts, false, branches, guess, selector);
}

int64_t choice_search64(const uint64_t *starts, int64_t branches, int64_t guess, uint64_t selector)
{
    return search(starts, true, branches, guess, selector);
}
