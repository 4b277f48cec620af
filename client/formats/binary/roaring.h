/* Roaring's portable format (github.com/RoaringBitmap/RoaringFormatSpec).
 *
 * A 32-bit bitmap is a cookie, a key and a cardinality for each container of 2^16 bits, perhaps
 * their offsets, and the containers: arrays, bitsets or runs. A 64-bit one is a count of buckets,
 * and for each its high 32 bits and a 32-bit bitmap. */
#ifndef FORMATS_ROARING_H
#define FORMATS_ROARING_H

#include "client/formats/reading.h"

enum {
    ROARING_COOKIE_NO_RUNS = 12346,
    ROARING_COOKIE = 12347,
    ROARING_OFFSETS_FROM = 4, /* With runs allowed, fewer containers have no offsets. */
    ROARING_ARRAY_MAX = 4096,
    ROARING_SPAN = 1 << 16, /* The bits of a container, and the containers of a bitmap. */
    ROARING_BITSET_BYTES = ROARING_SPAN / 8,
};

static inline bool roaring_is_cookie(const uint8_t *bytes)
{
    return little_endian(bytes, 4) == ROARING_COOKIE_NO_RUNS ||
           little_endian(bytes, 2) == ROARING_COOKIE;
}

/* Whether the input starts as a form that is read: in bytes, or written as hex or base64. */
bool roaring_is_next(struct input *input);
bool roaring_text_is_next(struct input *input);

/* Reads any form, and checks everything that the format states twice. */
bool roaring_read(struct reading *reading);

/* The rest is what the forms share. */
struct roaring_parser {
    struct reading *reading;
    uint64_t offset;   /* The bytes taken so far, */
    uint32_t checksum; /* and their CRC-32. */
    uint8_t run_flags[ROARING_SPAN / 8];
    uint8_t descriptions[4 * ROARING_SPAN];
    uint8_t offsets[4 * ROARING_SPAN];
    uint8_t container[4 * ROARING_SPAN];
};

static inline bool roaring_invalid(const struct roaring_parser *parser, const char *why)
{
    return PROBLEM(parser->reading->problem, "it is not a valid Roaring bitmap: %s", why);
}

bool roaring_take(struct roaring_parser *parser, uint8_t *bytes, size_t size);

/* One 32-bit bitmap, whose positions have `high` as their upper 32 bits. */
bool roaring_read_bitmap(struct roaring_parser *parser, uint64_t high);

#endif
