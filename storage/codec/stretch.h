/* A stretch is a span of many blocks with so few ones that it is stored as one Elias-Fano sequence
 * of 64-bit offsets. Its bytes do not depend on the span, so it stays valid as a vector grows. A
 * span with few zeros is stored as its inverse, which db/record.h tells apart. */
#ifndef STORAGE_CODEC_STRETCH_H
#define STORAGE_CODEC_STRETCH_H

#include <stdbool.h>

#include "storage/codec/block.h"

struct stretch {
    const uint8_t *bytes; /* After the header. They need the same slack as a block's body. */
    uint64_t first;       /* The offset of the first one. */
    uint32_t count;
    uint32_t low_width;
    uint32_t lows_at;
    struct sequence buckets; /* The high part of each one's distance from the first. */
};

/* The queries are safe on any stretch that has opened, but may be wrong on a damaged one. */
struct stretch_functions {
    /* For 1 to STRETCH_ONES_MAX ascending positions. */
    uint32_t (*measure)(const uint64_t *positions, uint32_t count);

    /* Writes over zeros, which go on for BLOCK_SLACK_BYTES. Offsets count from `start`. */
    void (*encode)(const uint64_t *positions, uint32_t count, uint64_t start, uint8_t *bytes);

    bool (*open)(struct stretch *stretch, const uint8_t *bytes, uint32_t size, uint64_t count);
    uint32_t (*rank)(const struct stretch *stretch, uint64_t offset);
    uint64_t (*select)(const struct stretch *stretch, uint64_t k, bool zeros);

    /* Writes ones [from, to) as positions. False unless they ascend and are below `end`. */
    bool (*list)(const struct stretch *stretch, uint32_t from, uint32_t to, uint64_t start,
                 uint64_t end, uint64_t *positions);
};

#endif
