/* Plain bits, one a byte, and seeded ways to fill them: what every structure is held against. */
#ifndef TESTS_ORACLE_H
#define TESTS_ORACLE_H

#include <setjmp.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#define COUNT_OF(array) (sizeof(array) / sizeof *(array))

/* The seed is 1, or $RANKD_SEED, and is printed at first use. */
uint64_t random_word(void);
uint64_t random_below(uint64_t limit);
void random_restart(uint64_t seed);

/* $RANKD_ROUNDS if it is set, for a longer run. */
size_t rounds_or(size_t usual);

enum pattern {
    PATTERN_ZEROS,
    PATTERN_ONES,
    PATTERN_RANDOM,
    PATTERN_TILTED, /* Off one half by a few standard deviations, near the windows' edges. */
    PATTERN_SKEWED,
    PATTERN_SPARSE,
    PATTERN_NEARLY_FULL,
    PATTERN_RUNS,
    PATTERN_CLUSTERS,
    PATTERN_PATCHWORK,
    PATTERNS,
};

/* Starts as {0}. */
struct oracle {
    size_t length;
    uint8_t *bits;
    /* Set by oracle_index. */
    size_t ones;
    uint32_t *ranks;        /* length + 1 of them. */
    uint32_t *positions[2]; /* Of the zeros, and of the ones. */
};

void oracle_append(struct oracle *oracle, enum pattern pattern, size_t count);
void oracle_index(struct oracle *oracle);
void oracle_free(struct oracle *oracle);

/* Bits [from, from + count), packed. The caller frees them. */
uint8_t *oracle_pack(const struct oracle *oracle, size_t from, size_t count);

/* A value below `limit` > 0: often near an end, or near a multiple of a power of two. */
uint64_t edgy_below(uint64_t limit);

#endif
