/* Loops over plain words, for expressions. A mask is 0, or all ones to invert its operand. */
#ifndef STORAGE_CODEC_WORDS_H
#define STORAGE_CODEC_WORDS_H

#include <stddef.h>
#include <stdint.h>

/* `result` may be `a`, but overlaps no operand otherwise. */
struct word_functions {
    void (*intersect)(uint64_t *result, const uint64_t *a, uint64_t a_mask, const uint64_t *b,
                      uint64_t b_mask, size_t count);
    void (*differ)(uint64_t *result, const uint64_t *a, const uint64_t *b, size_t count);

    /* The ones that `intersect` would give. */
    uint64_t (*count_common)(const uint64_t *a, uint64_t a_mask, const uint64_t *b, uint64_t b_mask,
                             size_t count);

    /* The ones between edges 0 and 1, 2 and 3, and so on. `start` is the first word's position. */
    uint64_t (*count_in_runs)(const uint64_t *words, uint64_t start, const uint64_t *edges,
                              size_t edge_count);
};

#endif
