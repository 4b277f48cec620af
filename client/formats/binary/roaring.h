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

/* Reads either form, and checks everything that the format states twice. */
bool roaring_read(struct reading *reading);

#endif
