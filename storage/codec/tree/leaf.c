#include "storage/codec/tree/leaf.h"

static void init_binomials(struct leaf_table *table)
{
    uint64_t *row = table->count64;
    memset(row, 0, sizeof table->count64);
    row[0] = 1;
    for (uint32_t n = 1; n <= 64; n++) {
        for (uint32_t k = n; k > 0; k--)
            row[k] += row[k - 1];
        for (uint32_t k = 0; n < 16 && k <= n; k++)
            table->binomials[n][k] = (uint16_t)row[k];
        for (uint32_t k = 0; n == 16 && k <= n; k++)
            table->count16[k] = (uint32_t)row[k];
        for (uint32_t k = 0; n == 32 && k <= n; k++)
            table->count32[k] = (uint32_t)row[k];
    }
}

/* The patterns of two parts of `bits` bits, with `ones` in all and `low` in the first. */
static int64_t patterns(const uint32_t *count, uint32_t bits, uint32_t ones, uint32_t low)
{
    return low <= ones && ones - low <= bits ? (int64_t)count[low] * count[ones - low] : 0;
}

static uint64_t first_index_of(uint64_t top_bits, uint64_t count)
{
    uint32_t shift = bit_width(count / 2 | low_mask(LEAF_GUESS_BITS)) - LEAF_GUESS_BITS;
    return min64(count / 2 + (top_bits << shift), count - 1);
}

static void init_guesses(struct leaf_table *table)
{
    for (uint32_t top = 0; top < 1 << LEAF_GUESS_BITS; top++) {
        for (uint32_t ones = 0; ones <= 64; ones++) {
            const int64_t *starts = table->word_start[ones];
            int64_t index = (int64_t)first_index_of(top, table->count64[ones]);
            uint32_t low = count_at_most64(starts + 1, 31, index);
            table->word_guess[ones][top] =
                (uint64_t)(index - starts[low]) << LEAF_WORD_LOW_BITS | low;
        }
        for (uint32_t ones = 0; ones <= 32; ones++) {
            const int32_t *starts = table->half_start[ones];
            int32_t index = (int32_t)first_index_of(top, table->count32[ones]);
            uint32_t low = count_at_most32(starts + 1, 15, index);
            table->half_guess[ones][top] =
                (uint32_t)(index - starts[low]) << LEAF_HALF_LOW_BITS | low;
        }
    }
}

static void init_listed(struct leaf_table *table)
{
    uint16_t count = 0;
    for (uint32_t ones = 0; ones <= LEAF_LISTED_BITS; ones++) {
        table->listed_start[ones] = count;
        for (uint32_t value = 0; value < 1U << LEAF_LISTED_BITS; value++)
            if (popcount(value) == ones)
                table->listed[count++] = (uint16_t)value;
    }
}

void leaf_table_init(struct leaf_table *table)
{
    init_binomials(table);
    for (uint32_t ones = 0; ones <= 64; ones++) {
        int64_t *starts = table->word_start[ones];
        starts[0] = 0;
        for (uint32_t low = 0; low < 32; low++)
            starts[low + 1] = starts[low] + patterns(table->count32, 32, ones, low);
    }
    for (uint32_t ones = 0; ones <= 32; ones++) {
        int32_t *starts = table->half_start[ones];
        starts[0] = 0;
        for (uint32_t low = 0; low < 16; low++)
            starts[low + 1] = starts[low] + (int32_t)patterns(table->count16, 16, ones, low);
    }
    init_guesses(table);
    init_listed(table);
    table->quarter_start[0] = 0;
    for (uint32_t ones = 0; ones < 16; ones++)
        table->quarter_start[ones + 1] = table->quarter_start[ones] + table->count16[ones];
    uint16_t seen[17] = {0};
    for (uint32_t value = 0; value < 1 << 16; value++) {
        uint32_t ones = popcount(value);
        table->quarter_index[value] = seen[ones];
        table->quarter[table->quarter_start[ones] + seen[ones]++] = (uint16_t)value;
    }
}
