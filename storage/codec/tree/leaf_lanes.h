/* Turns eight leaves into their words; see leaf.h.
 *
 * Finding the ones in a part's lower half goes the same way for words and for halves. The order is
 * symmetric, so an index below the middle is mirrored. A table gives the place of the first index
 * with the same top bits, and from there it is mostly one step at most towards the less likely
 * counts. */
#ifndef STORAGE_CODEC_TREE_LEAF_LANES_H
#define STORAGE_CODEC_TREE_LEAF_LANES_H

#include "storage/codec/lanes.h"
#include "storage/codec/tree/leaf.h"

/* The same register as sixteen halves, and as thirty-two quarters. A comparison of these gives all
 * ones where it holds. */
typedef uint32_t half_lanes __attribute__((vector_size(8 * LANES), may_alias));
typedef uint16_t quarter_lanes __attribute__((vector_size(8 * LANES), may_alias));

#define LEAF_QUARTER_GROUPS 4 /* That are worked on side by side. */

/* Eight words on their way, and later their sixteen halves. */
struct lane_leaves {
    lanes ones;
    lanes index; /* Once `low` is guessed, what is past its start. */
    lanes low;   /* The ones in the lower half. */
    __mmask16 mirrored;
};

/* For an index below 32. Binomials end as they start, so there 32 may wrap to 0; likewise 16 below.
 */
HOT_INLINE half_lanes leaf_item32(const uint32_t *items, half_lanes index)
{
    return (half_lanes)_mm512_permutex2var_epi32(_mm512_loadu_si512(items), (__m512i)index,
                                                 _mm512_loadu_si512(items + 16));
}

HOT_INLINE half_lanes leaf_count16(const struct leaf_table *table, half_lanes ones)
{
    return (half_lanes)_mm512_permutexvar_epi32((__m512i)ones, _mm512_loadu_si512(table->count16));
}

HOT_INLINE lanes leaf_count32(const struct leaf_table *table, lanes ones)
{
    return (lanes)leaf_item32(table->count32, (half_lanes)ones) & UINT32_MAX;
}

HOT_INLINE half_lanes leaf_pick(__mmask16 mask, half_lanes if_set, half_lanes if_clear)
{
    return (half_lanes)_mm512_mask_blend_epi32(mask, (__m512i)if_clear, (__m512i)if_set);
}

HOT_INLINE __mmask16 leaf_at_least(half_lanes a, half_lanes b)
{
    return _mm512_cmpge_epu32_mask((__m512i)a, (__m512i)b);
}

/* False if one is no leaf. */
HOT_INLINE bool leaf_guess_word(const struct leaf_table *table, lanes ones, lanes index,
                                struct lane_leaves *leaves)
{
    lanes rarer = lanes_min(ones, 64 - ones);
    lanes count = lanes_pick(lanes_equal(rarer, 32), lanes_of(table->count64[32]),
                             lanes_small_item64(table->count64, rarer));
    if (UNLIKELY(lanes_below(lanes_of(64), ones) | lanes_at_least(index, count)))
        return false;
    lane_mask mirrored = lanes_below(index, count / 2);
    lanes past_middle = lanes_pick(mirrored, count - 1 - index, index) - count / 2;
    lanes shift = 64 - LEAF_GUESS_BITS -
                  (lanes)_mm512_lzcnt_epi64((__m512i)(count / 2 | low_mask(LEAF_GUESS_BITS)));
    lanes guess =
        lanes_item64(table->word_guess, (ones << LEAF_GUESS_BITS) + (past_middle >> shift));
    leaves->ones = ones;
    leaves->mirrored = mirrored;
    leaves->low = (guess & low_mask(LEAF_WORD_LOW_BITS)) + ones / 64;
    leaves->index = (guess >> LEAF_WORD_LOW_BITS) + (past_middle & lanes_low_mask(shift));
    return true;
}

HOT_INLINE void leaf_step_word(const struct leaf_table *table, struct lane_leaves *leaves)
{
    const lanes ones = leaves->ones;
    lanes low = leaves->low;
    lanes excess = leaves->index;
    lanes size = lanes_times(leaf_count32(table, low), leaf_count32(table, ones - low));
    lane_mask is_past = lanes_at_least(excess, size);
    do {
        excess = lanes_pick(is_past, excess - size, excess);
        low = lanes_pick(is_past, low + 1, low);
        size = lanes_times(leaf_count32(table, low), leaf_count32(table, ones - low));
        is_past = lanes_at_least(excess, size);
    } while (UNLIKELY(is_past));
    leaves->low = lanes_pick((lane_mask)leaves->mirrored, ones - low, low);
    leaves->index = lanes_pick((lane_mask)leaves->mirrored, size - 1 - excess, excess);
}

HOT_INLINE void leaf_halve_word(const struct leaf_table *table, struct lane_leaves *leaves)
{
    lanes high = leaves->ones - leaves->low;
    struct lane_digits digits =
        lanes_divide(lanes_real(leaves->index), leaves->index, leaf_count32(table, high));
    leaves->index = digits.quotient | digits.remainder << 32;
    leaves->ones = leaves->low | high << 32;
}

HOT_INLINE void leaf_guess_half(const struct leaf_table *table, struct lane_leaves *leaves)
{
    half_lanes ones = (half_lanes)leaves->ones;
    half_lanes index = (half_lanes)leaves->index;
    half_lanes count = leaf_item32(table->count32, ones);
    __mmask16 mirrored = (__mmask16)~leaf_at_least(index, count / 2);
    half_lanes past_middle = leaf_pick(mirrored, count - 1 - index, index) - count / 2;
    half_lanes shift =
        32 - LEAF_GUESS_BITS -
        (half_lanes)_mm512_lzcnt_epi32((__m512i)(count / 2 | (uint32_t)low_mask(LEAF_GUESS_BITS)));
    half_lanes top = past_middle >> shift;
    lanes at = (lanes)((ones << LEAF_GUESS_BITS) + top);
    half_lanes guess = (half_lanes)(lanes_item(table->half_guess, 4, at & UINT32_MAX) |
                                    lanes_item(table->half_guess, 4, at >> 32) << 32);
    leaves->mirrored = mirrored;
    leaves->low = (lanes)((guess & (uint32_t)low_mask(LEAF_HALF_LOW_BITS)) + ones / 32);
    leaves->index = (lanes)((guess >> LEAF_HALF_LOW_BITS) + past_middle - (top << shift));
}

HOT_INLINE void leaf_step_half(const struct leaf_table *table, struct lane_leaves *leaves)
{
    const half_lanes ones = (half_lanes)leaves->ones;
    half_lanes low = (half_lanes)leaves->low;
    half_lanes excess = (half_lanes)leaves->index;
    half_lanes size = leaf_count16(table, low) * leaf_count16(table, ones - low);
    __mmask16 is_past = leaf_at_least(excess, size);
    do {
        excess = leaf_pick(is_past, excess - size, excess);
        low = leaf_pick(is_past, low + 1, low);
        size = leaf_count16(table, low) * leaf_count16(table, ones - low);
        is_past = leaf_at_least(excess, size);
    } while (UNLIKELY(is_past));
    leaves->low = (lanes)leaf_pick(leaves->mirrored, ones - low, low);
    leaves->index = (lanes)leaf_pick(leaves->mirrored, size - 1 - excess, excess);
}

HOT_INLINE void leaf_halve_half(const struct leaf_table *table, struct lane_leaves *leaves)
{
    half_lanes high = (half_lanes)leaves->ones - (half_lanes)leaves->low;
    half_lanes excess = (half_lanes)leaves->index;
    half_lanes range = leaf_count16(table, high);
    __m512 estimate = _mm512_cvtepi32_ps((__m512i)excess) / _mm512_cvtepi32_ps((__m512i)range);
    half_lanes quotient = (half_lanes)_mm512_cvttps_epi32(estimate - 0x1p-6F); /* Or one less. */
    half_lanes remainder = excess - quotient * range;
    __mmask16 is_short = leaf_at_least(remainder, range);
    leaves->index = (lanes)(leaf_pick(is_short, quotient + 1, quotient) |
                            leaf_pick(is_short, remainder - range, remainder) << 16);
    leaves->ones = leaves->low | (lanes)(high << 16);
}

HOT_INLINE quarter_lanes leaf_item16(const uint16_t items[32], quarter_lanes index)
{
    return (quarter_lanes)_mm512_permutexvar_epi16((__m512i)index, _mm512_loadu_si512(items));
}

/* Quarters are ordered by value, so a bit is set if the index is past all that do without it. */
HOT_INLINE void leaf_make_quarters(const struct leaf_table *table, const struct lane_leaves *leaves,
                                   lanes *words)
{
    quarter_lanes ones[LEAF_QUARTER_GROUPS];
    quarter_lanes index[LEAF_QUARTER_GROUPS];
    quarter_lanes bits[LEAF_QUARTER_GROUPS] = {0};
    for (size_t g = 0; g < LEAF_QUARTER_GROUPS; g++) {
        ones[g] = (quarter_lanes)leaves[g].ones;
        index[g] = (quarter_lanes)leaves[g].index;
    }
    for (size_t bit = 15; bit >= LEAF_LISTED_BITS; bit--) {
#pragma GCC unroll 4
        for (size_t g = 0; g < LEAF_QUARTER_GROUPS; g++) {
            quarter_lanes without = leaf_item16(table->binomials[bit], ones[g]);
            __mmask32 is_set = _mm512_cmpge_epu16_mask((__m512i)index[g], (__m512i)without);
            index[g] = (quarter_lanes)_mm512_mask_mov_epi16((__m512i)index[g], is_set,
                                                            (__m512i)(index[g] - without));
            ones[g] = (quarter_lanes)_mm512_mask_mov_epi16((__m512i)ones[g], is_set,
                                                           (__m512i)(ones[g] - 1));
            bits[g] = (quarter_lanes)_mm512_mask_mov_epi16(
                (__m512i)bits[g], is_set, (__m512i)(bits[g] + (uint16_t)(1U << bit)));
        }
    }
#pragma GCC unroll 4
    for (size_t g = 0; g < LEAF_QUARTER_GROUPS; g++)
        words[g] =
            (lanes)bits[g] | (lanes)_mm512_permutex2var_epi16(
                                 _mm512_loadu_si512(table->listed),
                                 (__m512i)(leaf_item16(table->listed_start, ones[g]) + index[g]),
                                 _mm512_loadu_si512(table->listed + 32));
}

/* Writes the words of `count` groups of leaves. False if one is no leaf. */
static bool leaf_words_lanes(const struct leaf_table *table, const lanes *ones,
                             const lanes *indexes, size_t count, uint64_t *words)
{
    struct lane_leaves leaves[LANE_GROUPS_MAX];
    lanes made[LANE_GROUPS_MAX];
    for (size_t g = 0; g < count; g++)
        if (!leaf_guess_word(table, ones[g], indexes[g], &leaves[g]))
            return false;
    for (size_t g = 0; g < count; g++)
        leaf_step_word(table, &leaves[g]);
    for (size_t g = 0; g < count; g++)
        leaf_halve_word(table, &leaves[g]);
    for (size_t g = 0; g < count; g++)
        leaf_guess_half(table, &leaves[g]);
    for (size_t g = 0; g < count; g++)
        leaf_step_half(table, &leaves[g]);
    for (size_t g = 0; g < count; g++)
        leaf_halve_half(table, &leaves[g]);
    for (size_t g = count; g % LEAF_QUARTER_GROUPS != 0; g++)
        leaves[g] = leaves[0];
    for (size_t g = 0; g < count; g += LEAF_QUARTER_GROUPS)
        leaf_make_quarters(table, &leaves[g], &made[g]);
    memcpy(words, made, count * sizeof *made);
    return true;
}

#endif
