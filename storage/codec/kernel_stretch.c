/* The functions of stretch.h, as compiled for one kernel. */
#include "storage/codec/encoding.h"
#include "storage/codec/sequence.h"

enum {
    LOW_WIDTH_AT = 8,
    LAST_BUCKET_AT = 9,
    HEADER_BYTES = 11,
};

/* There are one to two buckets for each value, so the sequence of buckets has no low bits itself.
 * Returns the size. */
static uint32_t set_shape(struct stretch *stretch, uint32_t buckets)
{
    stretch->lows_at = sequence_place(&stretch->buckets, 0, stretch->count, buckets);
    return packed_body_bytes(8 * HEADER_BYTES + stretch->lows_at +
                             stretch->count * stretch->low_width);
}

static uint32_t shape_for(struct stretch *stretch, const uint64_t *positions, uint32_t count)
{
    uint64_t span = positions[count - 1] - positions[0];
    *stretch = (struct stretch){.count = count, .low_width = bit_width(span / (2 * count - 1))};
    return set_shape(stretch, (uint32_t)(span >> stretch->low_width) + 1);
}

static uint32_t measure(const uint64_t *positions, uint32_t count)
{
    struct stretch stretch;
    return shape_for(&stretch, positions, count);
}

HOT_INLINE uint32_t last_bucket(const struct stretch *stretch)
{
    return stretch->buckets.upper_bits - stretch->count - 1;
}

static void encode(const uint64_t *positions, uint32_t count, uint64_t start, uint8_t *bytes)
{
    struct stretch stretch;
    shape_for(&stretch, positions, count);
    store_le(bytes, positions[0] - start, 8);
    bytes[LOW_WIDTH_AT] = (uint8_t)stretch.low_width;
    store_le(bytes + LAST_BUCKET_AT, last_bucket(&stretch), 2);
    bytes += HEADER_BYTES;
    for (uint32_t i = 0; i < count; i++) {
        uint64_t distance = positions[i] - positions[0];
        uint64_t low = distance & low_mask(stretch.low_width);
        uint32_t at = stretch.lows_at + i * stretch.low_width;
        sequence_put(&stretch.buckets, bytes, i, (uint32_t)(distance >> stretch.low_width));
        store_field(bytes, at, (uint32_t)low);
        store_field(bytes, at + 32, low >> 32);
    }
    sequence_finish(&stretch.buckets, bytes);
}

static bool open_stretch(struct stretch *stretch, const uint8_t *bytes, uint32_t size,
                         uint64_t count)
{
    if (size <= HEADER_BYTES || count == 0 || count > STRETCH_ONES_MAX)
        return false;
    *stretch = (struct stretch){.bytes = bytes + HEADER_BYTES,
                                .first = load64(bytes),
                                .count = (uint32_t)count,
                                .low_width = bytes[LOW_WIDTH_AT]};
    uint32_t buckets = load16(bytes + LAST_BUCKET_AT) + 1;
    return stretch->low_width <= 62 && buckets >= count && buckets < 2 * count &&
           size == set_shape(stretch, buckets);
}

HOT_INLINE uint64_t low_of(const struct stretch *stretch, uint32_t i)
{
    uint32_t width = stretch->low_width;
    uint32_t at = stretch->lows_at + i * width;
    if (width <= SEQUENCE_WINDOW)
        return load_field(stretch->bytes, at, width);
    return load_field(stretch->bytes, at, 32) | load_field(stretch->bytes, at + 32, width - 32)
                                                    << 32;
}

/* Given the place of its one among the buckets. */
HOT_INLINE uint64_t offset_of(const struct stretch *stretch, uint32_t i, uint32_t place)
{
    return stretch->first + ((uint64_t)(place - i) << stretch->low_width | low_of(stretch, i));
}

static uint32_t rank(const struct stretch *stretch, uint64_t offset)
{
    if (offset <= stretch->first)
        return 0;
    uint64_t distance = offset - stretch->first;
    if (distance >> stretch->low_width > last_bucket(stretch))
        return stretch->count;
    const struct sequence *buckets = &stretch->buckets;
    uint32_t bucket = (uint32_t)(distance >> stretch->low_width);
    uint32_t place = bucket ? sequence_select(buckets, stretch->bytes, false, bucket - 1) + 1 : 0;
    uint32_t first = min32(place - bucket, stretch->count);
    uint64_t zeros = sequence_window(buckets, stretch->bytes, false, place);
    uint32_t size =
        zeros ? lowest_one(zeros) : sequence_select(buckets, stretch->bytes, false, bucket) - place;
    size = min32(size, stretch->count - first);

    uint64_t low = distance & low_mask(stretch->low_width);
    for (; size > 1; size -= size / 2)
        first += low_of(stretch, first + size / 2) < low ? size / 2 : 0;
    return first + (uint32_t)((size > 0) & (low_of(stretch, first) < low));
}

HOT_INLINE uint64_t select_one(const struct stretch *stretch, uint32_t k)
{
    return offset_of(stretch, k, sequence_select(&stretch->buckets, stretch->bytes, true, k));
}

static uint64_t select_nth(const struct stretch *stretch, uint64_t k, bool zeros)
{
    if (!zeros)
        return select_one(stretch, (uint32_t)k);
    uint32_t low = 0; /* Becomes the number of ones before the answer. */
    for (uint32_t high = stretch->count; low < high;) {
        uint32_t middle = (low + high) / 2;
        bool before = select_one(stretch, middle) - middle <= k;
        low = before ? middle + 1 : low;
        high = before ? high : middle;
    }
    return k + low;
}

static bool list(const struct stretch *stretch, uint32_t from, uint32_t to, uint64_t start,
                 uint64_t end, uint64_t *positions)
{
    uint32_t place = from < to ? sequence_select(&stretch->buckets, stretch->bytes, true, from) : 0;
    uint64_t least = 0;
    for (uint32_t i = from; i < to; i++, place++) {
        place = sequence_next(&stretch->buckets, stretch->bytes, i, place);
        uint64_t offset = offset_of(stretch, i, place);
        if (offset < least || offset >= end - start)
            return false;
        *positions++ = start + offset;
        least = offset + 1;
    }
    return true;
}

const struct stretch_functions KERNEL_SYMBOL(stretch) = {measure, encode,     open_stretch,
                                                         rank,    select_nth, list};
