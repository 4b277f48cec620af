#include "tests/support/oracle.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static uint64_t state;

void random_restart(uint64_t seed)
{
    state = seed;
}

uint64_t random_word(void) /* splitmix64 */
{
    if (state == 0) {
        const char *seed = getenv("RANKD_SEED");
        state = seed ? strtoull(seed, NULL, 10) : 1;
        printf("RANKD_SEED=%" PRIu64 "\n", state);
    }
    uint64_t mixed = state += 0x9e3779b97f4a7c15;
    mixed = (mixed ^ mixed >> 30) * 0xbf58476d1ce4e5b9;
    mixed = (mixed ^ mixed >> 27) * 0x94d049bb133111eb;
    return mixed ^ mixed >> 31;
}

uint64_t random_below(uint64_t limit)
{
    return limit ? random_word() % limit : 0;
}

size_t rounds_or(size_t usual)
{
    const char *rounds = getenv("RANKD_ROUNDS");
    return rounds ? strtoul(rounds, NULL, 10) : usual;
}

uint64_t edgy_below(uint64_t limit)
{
    uint64_t value = random_below(limit);
    uint64_t shift = random_below(24);
    if (random_below(2))
        value = (value >> shift << shift) + random_below(3) - 1;
    if (random_below(50) == 0)
        value = random_below(2) ? 0 : limit - 1;
    return value < limit ? value : limit - 1;
}

/* `chance` is in 1/2^20. */
static void fill_biased(uint8_t *bits, size_t count, uint64_t chance)
{
    uint64_t word = 0;
    for (size_t i = 0; i < count; i++, word >>= 20) {
        word = i % 3 ? word : random_word();
        bits[i] = (word & 0xfffff) < chance;
    }
}

static size_t stretch(size_t longest, size_t left)
{
    size_t size = 1 + random_below(longest);
    return size < left ? size : left;
}

static void fill_in_stretches(uint8_t *bits, size_t count, enum pattern pattern)
{
    static const uint64_t chances[] = {0,      20000,  260000, 420000, 500000,
                                       524288, 524288, 524288, 630000, 1 << 20};
    size_t scale = (size_t)64 << random_below(15);
    bool bit = random_below(2);
    for (size_t at = 0, size; at < count; at += size, bit = !bit) {
        if (pattern == PATTERN_RUNS) {
            size = stretch(bit ? scale / 64 + 40 : scale / 16 + 40, count - at);
            memset(bits + at, bit != (scale % 3 == 1), size);
        } else if (pattern == PATTERN_CLUSTERS) {
            size = stretch(bit ? 3000 : 400000, count - at);
            fill_biased(bits + at, size, bit ? 700000 : 0);
        } else {
            size = scale < count - at ? scale : count - at;
            fill_biased(bits + at, size, chances[random_below(COUNT_OF(chances))]);
        }
    }
}

void oracle_append(struct oracle *oracle, enum pattern pattern, size_t count)
{
    oracle->bits = realloc(oracle->bits, oracle->length + count + 1);
    assert_non_null(oracle->bits);
    uint8_t *bits = oracle->bits + oracle->length;
    oracle->length += count;
    uint64_t rare = (uint64_t)16 << random_below(12);
    uint64_t tilt = 5 + random_below(4);
    tilt <<= 8 + random_below(7);
    bool up = random_below(2); /* Drawn one by one, so that every compiler keeps the order. */
    const uint64_t chances[] = {
        [PATTERN_ZEROS] = 0,
        [PATTERN_ONES] = 1 << 20,
        [PATTERN_RANDOM] = 1 << 19,
        [PATTERN_TILTED] = up ? (1 << 19) + tilt : (1 << 19) - tilt,
        [PATTERN_SKEWED] = up ? 900000 : 150000,
        [PATTERN_SPARSE] = rare,
        [PATTERN_NEARLY_FULL] = (1 << 20) - rare,
    };
    if (pattern < COUNT_OF(chances))
        fill_biased(bits, count, chances[pattern]);
    else
        fill_in_stretches(bits, count, pattern);
}

void oracle_index(struct oracle *oracle)
{
    free(oracle->ranks);
    oracle->ranks = malloc(2 * (oracle->length + 1) * sizeof *oracle->ranks);
    assert_non_null(oracle->ranks);
    oracle->ones = 0;
    for (size_t i = 0; i < oracle->length; i++) {
        oracle->ranks[i] = oracle->ones;
        oracle->ones += oracle->bits[i];
    }
    oracle->ranks[oracle->length] = oracle->ones;
    oracle->positions[1] = oracle->ranks + oracle->length + 1;
    oracle->positions[0] = oracle->positions[1] + oracle->ones;
    for (size_t i = 0; i < oracle->length; i++)
        oracle->positions[oracle->bits[i]]
                         [oracle->bits[i] ? oracle->ranks[i] : i - oracle->ranks[i]] = i;
}

void oracle_free(struct oracle *oracle)
{
    free(oracle->bits);
    free(oracle->ranks);
    *oracle = (struct oracle){0};
}

uint8_t *oracle_pack(const struct oracle *oracle, size_t from, size_t count)
{
    uint8_t *bytes = calloc(count ? (count + 7) / 8 : 1, 1);
    assert_non_null(bytes);
    for (size_t i = 0; i < count; i++)
        bytes[i / 8] |= oracle->bits[from + i] << i % 8;
    return bytes;
}
