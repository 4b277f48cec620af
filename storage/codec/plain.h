/* The bits of one block before encoding or after decoding. They are held as the edges of their runs
 * while those are few, so that sparse input costs time by its runs and not by its length. */
#ifndef STORAGE_CODEC_PLAIN_H
#define STORAGE_CODEC_PLAIN_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Starts as {0}. The functions that return bool give false when memory runs out. */
struct plain {
    uint32_t bits; /* At most BLOCK_BITS_MAX. */
    bool packed;   /* `words` holds the bits, with zeros after the last. Otherwise `edges` does. */
    uint64_t *words;
    uint32_t *edges; /* Ascending: where each run of ones starts, and where it ends. */
    uint32_t edge_count;
    uint32_t word_capacity, edge_capacity;
};

struct census {
    uint32_t ones;
    uint32_t runs[2]; /* Of zeros, and of ones. */
};

/* Where a run starts, in the edge form. Odd runs are ones. Run edge_count is the last, and the one
 * after it starts at the end. The first and the last may be empty. */
static inline uint32_t plain_run_start(const struct plain *plain, uint32_t run)
{
    if (run == 0)
        return 0;
    return run <= plain->edge_count ? plain->edges[run - 1] : plain->bits;
}

void plain_clear(struct plain *plain);
void plain_free(struct plain *plain);
void plain_swap(struct plain *a, struct plain *b);

/* Frees the memory that the bits do not need in their present form, and returns what is left. */
size_t plain_shrink(struct plain *plain);

/* Appends `count` copies of a bit. */
bool plain_add_run(struct plain *plain, bool bit, uint32_t count);

/* Appends zeros up to an offset and a one there. */
static inline bool plain_add_one_at(struct plain *plain, uint32_t offset)
{
    return plain_add_run(plain, false, offset - plain->bits) && plain_add_run(plain, true, 1);
}

/* Appends bits [from, from + count) of `bytes`, the lowest bit of each byte first. */
bool plain_add_bits(struct plain *plain, const uint8_t *bytes, uint64_t from, uint32_t count);

bool plain_add_plain(struct plain *plain, const struct plain *source);

/* Makes it `bits` zeros, packed, for a decoder to write over. */
bool plain_start_words(struct plain *plain, uint32_t bits);

/* These change the form and keep the bits. */
bool plain_to_words(struct plain *plain);
bool plain_to_edges(struct plain *plain);

enum plain_operator {
    PLAIN_OR,
    PLAIN_XOR,
    PLAIN_AND_NOT,
};

/* Sets `plain` to `plain` op `other`. Both have the same length, and may change their form. */
bool plain_combine(struct plain *plain, enum plain_operator op, struct plain *other,
                   struct plain *scratch);

#endif
