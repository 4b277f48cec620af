/* A leaf is one word, coded as its number of ones and its index among the words with that many.
 * Words are ordered by the ones of their low half, then by the low half, then by the high half.
 * Halves are ordered in the same way, and quarters by value. */
#ifndef STORAGE_CODEC_TREE_LEAF_H
#define STORAGE_CODEC_TREE_LEAF_H

#include "storage/codec/kernel.h"

enum {
    LEAF_GUESS_BITS = 6,
    LEAF_WORD_LOW_BITS = 5,
    LEAF_HALF_LOW_BITS = 4,
    LEAF_LISTED_BITS = 6,
};

struct leaf_table {
    _Alignas(64) int64_t word_start[65][36]; /* [ones][ones in the low half] */
    _Alignas(64) int32_t half_start[33][20];
    uint64_t count64[65]; /* Binomial coefficients. */
    uint32_t count32[33];
    uint32_t count16[17];
    uint32_t quarter_start[17];
    uint16_t quarter_index[1 << 16];
    uint16_t quarter[1 << 16]; /* By ones, then by value. */

    /* The rest is for leaf_lanes.h. A guess is by the ones, and the top bits of how far an index is
     * past the middle. It tells of the first such index: in its lowest bits the ones of the lower
     * half, or one less if that is full, and in the others how far it is past their start. */
    uint64_t word_guess[65][1 << LEAF_GUESS_BITS];
    uint32_t half_guess[33][1 << LEAF_GUESS_BITS];
    _Alignas(64) uint16_t binomials[16][32];
    uint16_t listed[1 << LEAF_LISTED_BITS]; /* As `quarter`, for its lowest bits. */
    uint16_t listed_start[32];
};

void leaf_table_init(struct leaf_table *table);

HOT_INLINE uint32_t leaf_half_index(const struct leaf_table *table, uint32_t half)
{
    uint32_t low = popcount(half & 0xffff);
    uint32_t high = popcount(half >> 16);
    return (uint32_t)table->half_start[low + high][low] +
           table->quarter_index[half & 0xffff] * table->count16[high] +
           table->quarter_index[half >> 16];
}

HOT_INLINE uint64_t leaf_index(const struct leaf_table *table, uint64_t word)
{
    uint32_t low = popcount((uint32_t)word);
    uint32_t high = popcount(word >> 32);
    return (uint64_t)table->word_start[low + high][low] +
           (uint64_t)leaf_half_index(table, (uint32_t)word) * table->count32[high] +
           leaf_half_index(table, (uint32_t)(word >> 32));
}

/* Two equal parts of a word or of a half: the ones and the index of each. */
struct leaf_parts {
    uint32_t ones[2];
    uint32_t index[2];
};

/* Tells whether (ones, index) is a leaf. The functions below take only those. */
HOT_INLINE bool leaf_valid(const struct leaf_table *table, uint32_t ones, uint64_t index)
{
    return ones <= 64 && index < table->count64[ones];
}

HOT_INLINE struct leaf_parts leaf_halves(const struct leaf_table *table, uint32_t ones,
                                         uint64_t index)
{
    const int64_t *starts = table->word_start[ones];
    uint32_t low = count_at_most64(starts + 1, 32, (int64_t)index);
    uint64_t excess = index - (uint64_t)starts[low];
    uint32_t range = table->count32[ones - low];
    return (struct leaf_parts){{low, ones - low},
                               {(uint32_t)(excess / range), (uint32_t)(excess % range)}};
}

HOT_INLINE uint32_t leaf_half(const struct leaf_table *table, uint32_t ones, uint32_t index)
{
    const int32_t *starts = table->half_start[ones];
    uint32_t low = count_at_most32(starts + 1, 16, (int32_t)index);
    uint32_t excess = index - (uint32_t)starts[low];
    uint32_t range = table->count16[ones - low];
    return table->quarter[table->quarter_start[low] + excess / range] |
           (uint32_t)table->quarter[table->quarter_start[ones - low] + excess % range] << 16;
}

#define LEAF_GROUP_MAX 256

/* Replaces the indexes of up to LEAF_GROUP_MAX leaves with their words. In two short loops the
 * processor overlaps more leaves than in one long one. */
HOT_INLINE void leaf_words(const struct leaf_table *table, const uint8_t *ones, uint64_t *words,
                           size_t count)
{
    struct leaf_parts parts[LEAF_GROUP_MAX];
    for (size_t i = 0; i < count; i++)
        parts[i] = leaf_halves(table, ones[i], words[i]);
    for (size_t i = 0; i < count; i++)
        words[i] = leaf_half(table, parts[i].ones[0], parts[i].index[0]) |
                   (uint64_t)leaf_half(table, parts[i].ones[1], parts[i].index[1]) << 32;
}

/* Ones before position < 64. */
HOT_INLINE uint32_t leaf_rank(const struct leaf_table *table, uint32_t ones, uint64_t index,
                              uint32_t position)
{
    struct leaf_parts parts = leaf_halves(table, ones, index);
    uint32_t side = position / 32;
    uint32_t half = leaf_half(table, parts.ones[side], parts.index[side]);
    return side * parts.ones[0] + popcount(half & low_mask(position % 32));
}

/* The position of the one, or the zero, with k of its kind before it. */
HOT_INLINE uint32_t leaf_select(const struct leaf_table *table, uint32_t ones, uint64_t index,
                                uint32_t k, bool zeros)
{
    struct leaf_parts parts = leaf_halves(table, ones, index);
    uint32_t in_low = zeros ? 32 - parts.ones[0] : parts.ones[0];
    uint32_t side = k >= in_low;
    uint32_t half = leaf_half(table, parts.ones[side], parts.index[side]);
    return 32 * side + select_in_word(zeros ? ~half : half, (k - side * in_low) % 64);
}

#endif
