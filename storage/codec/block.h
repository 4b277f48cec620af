/* An encoded block of at most 2^22 bits, and a *probe*, which is a rank or a select within one. */
#ifndef STORAGE_CODEC_BLOCK_H
#define STORAGE_CODEC_BLOCK_H

#include <stdint.h>

enum {
    BLOCK_BITS_MAX = 1 << 22,
    /* A head or body of up to BLOCK_SMALL_BYTES must be followed by BLOCK_SLACK_BYTES that can be
     * read. A larger one is never read past its end. */
    BLOCK_SMALL_BYTES = 2048,
    BLOCK_SLACK_BYTES = 16,
    STRETCH_ONES_MAX = 1 << 14, /* See stretch.h. */
};

/* These numbers are on disk. */
enum encoding_tag {
    ENCODING_ZEROS = 0,
    ENCODING_ONES = 1,
    ENCODING_TREE = 2,
    ENCODING_LINES = 3,
    ENCODING_SPARSE_ONES = 4,
    ENCODING_SPARSE_ZEROS = 5,
    ENCODING_RUNS = 6,
    ENCODING_ENTROPY = 7,
    ENCODING_COUNT,
};

/* How a vector's blocks choose their encoding. These numbers are on disk. */
enum policy {
    POLICY_SMALLEST = 0,
    POLICY_FAST = 1,
    POLICY_TREES = 2, /* Rank trees for every block that is not constant. */
    POLICY_COUNT,
};

/* Where the pieces of an Elias-Fano sequence are; offsets are in bits. */
struct sequence {
    uint32_t count;
    uint32_t upper_at, upper_bits;
    uint32_t lows_at;
    uint32_t samples_at[2]; /* Of the upper part's zeros, and of its ones. */
    uint8_t low_width, sample_width, sample_shift;
    uint8_t hops; /* The windows between two samples, but for the last. */
};

/* The bytes are in two parts so that a dense body can fill whole pages. Either may be empty. */
struct block {
    const uint8_t *head;
    const uint8_t *body;
    uint32_t head_bytes;
    uint32_t body_bytes;
    uint32_t bits;
    uint32_t ones;
    uint8_t tag;
    uint8_t depth; /* Of the largest rank tree. */
    union {        /* Filled in by codec_check. */
        struct {
            uint32_t count, in_body, spare_at;
            uint32_t ones_a_line; /* In 1/65536, if those are spread evenly; otherwise 0. */
        } lines;
        struct sequence sequences[2];
    } shape;
};

struct probe {
    const struct block *block;
    uint32_t value; /* The position or count asked for, then the answer. */
    uint32_t slot;  /* The caller's. */
};

#endif
