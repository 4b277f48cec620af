#include "storage/codec/layer.h"

enum {
    HEADER_BYTES = 5,
    COUNT_BYTES = 3,
    PADDING_BYTES = 8, /* So that any field can be read as a word. */
    FLIPS_A_BUCKET_MIN = 2,
};

/* Where the arrays start, and the size of the whole. */
struct offsets {
    size_t ranks, sets, index, size;
};

static struct offsets offsets_of(size_t count, size_t width, size_t buckets)
{
    struct offsets offsets = {.ranks = HEADER_BYTES + count * width};
    offsets.sets = offsets.ranks + count * width;
    offsets.index = offsets.sets + COUNT_BYTES * (count + 1);
    offsets.size = offsets.index + COUNT_BYTES * buckets + PADDING_BYTES;
    return offsets;
}

/* Fills in what follows from the first position, the last and their number. */
static struct layer shape_of(const struct flip *flips, size_t count)
{
    uint64_t last = flips[count - 1].position;
    uint64_t span = last - flips[0].position;
    uint32_t shift = bit_width(span / (count / FLIPS_A_BUCKET_MIN + 1));
    return (struct layer){.width = ceil_div32(bit_width(last | 1), 8),
                          .lowest = flips[0].position,
                          .bucket_shift = shift,
                          .last_bucket = (uint32_t)(span >> shift)};
}

size_t layer_measure(const struct flip *flips, size_t count)
{
    struct layer shape = shape_of(flips, count);
    return offsets_of(count, shape.width, shape.last_bucket + 1).size;
}

/* A field is written as a whole word, and the next field then overwrites the excess. */
static uint8_t *put_field(uint8_t *at, uint64_t value, size_t width)
{
    store_le(at, value, 8);
    return at + width;
}

void layer_encode(const struct flip *flips, size_t count, uint8_t *bytes)
{
    struct layer shape = shape_of(flips, count);
    uint8_t *at = bytes + HEADER_BYTES;
    for (size_t i = 0; i < count; i++)
        at = put_field(at, flips[i].position, shape.width);
    for (size_t i = 0; i < count; i++)
        at = put_field(at, flips[i].rank, shape.width);
    at = put_field(at, 0, COUNT_BYTES);
    for (size_t i = 0, sets = 0; i < count; i++)
        at = put_field(at, sets += flips[i].bit, COUNT_BYTES);

    /* Each bucket's place first gets the end of its flips, if it has any. */
    memset(at, 0, (size_t)COUNT_BYTES * (shape.last_bucket + 1) + PADDING_BYTES);
    for (size_t i = 0; i < count; i++)
        store_le(at + COUNT_BYTES * ((flips[i].position - shape.lowest) >> shape.bucket_shift),
                 i + 1, COUNT_BYTES);
    uint64_t fullest = 0;
    for (uint64_t bucket = 0, start = 0; bucket <= shape.last_bucket; bucket++, at += COUNT_BYTES) {
        uint64_t end = max64(start, load24(at));
        store_le(at, start, COUNT_BYTES);
        fullest = max64(fullest, end - start);
        start = end;
    }
    bytes[0] = (uint8_t)shape.width;
    bytes[1] = (uint8_t)shape.bucket_shift;
    store_le(bytes + 2, fullest, COUNT_BYTES);
}

bool layer_open(struct layer *layer, const uint8_t *bytes, size_t size, uint32_t count)
{
    if (size < HEADER_BYTES || count == 0 || count > LAYER_FLIPS_MAX)
        return false;
    *layer = (struct layer){.positions = bytes + HEADER_BYTES,
                            .count = count,
                            .width = bytes[0],
                            .bucket_shift = bytes[1],
                            .fullest_bucket = load24(bytes + 2)};
    if (layer->width == 0 || layer->width > 8 || layer->bucket_shift > 62 ||
        layer->fullest_bucket == 0 || layer->fullest_bucket > count ||
        size < offsets_of(count, layer->width, 1).size)
        return false;
    layer->mask = UINT64_MAX >> (64 - 8 * layer->width);
    layer->lowest = layer_position(layer, 0);
    uint64_t last_bucket =
        (layer_position(layer, count - 1) - layer->lowest) >> layer->bucket_shift;
    if (last_bucket > count)
        return false;
    struct offsets offsets = offsets_of(count, layer->width, last_bucket + 1);
    layer->last_bucket = (uint32_t)last_bucket;
    layer->ranks = bytes + offsets.ranks;
    layer->sets = bytes + offsets.sets;
    layer->index = bytes + offsets.index;
    return size == offsets.size;
}

HOT_INLINE uint64_t rank_at(const struct layer *layer, uint32_t i)
{
    return (load64(layer->ranks + (size_t)i * layer->width) & layer->mask) + layer->rank_shift;
}

static struct flip flip_at(const struct layer *layer, uint32_t i)
{
    return (struct flip){layer_position(layer, i), rank_at(layer, i),
                         layer_gain(layer, i, i + 1) == 1};
}

/* Every search covers as many flips as the fullest bucket has, so no branch depends on the data. */
HOT_INLINE uint32_t search_start(const struct layer *layer, uint64_t position)
{
    uint64_t offset = max64(position, layer->lowest) - layer->lowest;
    uint64_t bucket = min64(offset >> layer->bucket_shift, layer->last_bucket);
    return min32(load32(layer->index + COUNT_BYTES * bucket) & 0xffffff,
                 layer->count - layer->fullest_bucket);
}

HOT_INLINE uint32_t search_step(const struct layer *layer, uint64_t position, uint32_t at,
                                uint32_t half)
{
    return at + (half & -(uint32_t)(layer_position(layer, at + half - 1) < position));
}

HOT_INLINE uint32_t search_end(const struct layer *layer, uint64_t position, uint32_t at)
{
    return (uint32_t)max64(search_step(layer, position, at, 1), layer->first);
}

uint32_t layer_find(const struct layer *layer, uint64_t position)
{
    uint32_t at = search_start(layer, position);
    for (uint32_t span = layer->fullest_bucket; span > 1; span -= span / 2)
        at = search_step(layer, position, at, span / 2);
    return search_end(layer, position, at);
}

/* The searches of a group take each step together, since each is a chain of loads. */
void layer_add_gains(const struct layer *given, const uint64_t *positions, uint64_t *ranks,
                     size_t count)
{
    enum {
        GROUP = 64
    };
    const struct layer layer = *given; /* A copy stays in registers. */
    uint32_t places[GROUP];
    for (size_t size; count > 0; count -= size, positions += size, ranks += size) {
        size = min64(count, GROUP);
        for (size_t i = 0; i < size; i++)
            places[i] = search_start(&layer, positions[i]);
        for (uint32_t span = layer.fullest_bucket; span > 1; span -= span / 2)
            for (size_t i = 0; i < size; i++)
                places[i] = search_step(&layer, positions[i], places[i], span / 2);
        for (size_t i = 0; i < size; i++)
            ranks[i] +=
                layer_gain(&layer, layer.first, search_end(&layer, positions[i], places[i]));
    }
}

/* The ones, or the zeros, before a flip. */
HOT_INLINE uint64_t matches_before(const struct layer *layer, uint32_t i, bool zeros)
{
    return zeros ? layer_position(layer, i) - rank_at(layer, i) : rank_at(layer, i);
}

bool layer_select(const struct layer *layer, bool zeros, uint64_t *k)
{
    uint32_t last = layer->first; /* Becomes the last flip at or before the answer. */
    if (last == layer->count || matches_before(layer, last, zeros) > *k)
        return false;
    for (uint32_t span = layer->count - last; span > 1; span -= span / 2)
        last += span / 2 & -(uint32_t)(matches_before(layer, last + span / 2, zeros) <= *k);
    if (matches_before(layer, last, zeros) == *k && flip_at(layer, last).bit != zeros) {
        *k = layer_position(layer, last);
        return true;
    }
    uint64_t gain = layer_gain(layer, layer->first, last + 1);
    *k = zeros ? *k + gain : *k - gain;
    return false;
}

bool layer_verify(const struct layer *layer)
{
    for (uint32_t i = layer->first; i < layer->count; i++) {
        uint64_t position = layer_position(layer, i);
        uint64_t gain = layer_gain(layer, i, i + 1);
        if ((gain != 1 && gain != UINT64_MAX) ||
            (i > 0 && position <= layer_position(layer, i - 1)) ||
            layer_find(layer, position) != i || layer_find(layer, position + 1) != i + 1)
            return false;
    }
    return true;
}

/* What lies below a layer now also has the folded flips of the layers above it. */
void layers_skip_folded(struct layer *layers, size_t count, uint64_t position)
{
    uint64_t gain_above = 0;
    for (size_t i = count; i-- > 0;) {
        layers[i].first = 0;
        layers[i].first = layer_find(&layers[i], position);
        layers[i].rank_shift = gain_above;
        gain_above += layer_gain(&layers[i], 0, layers[i].first);
    }
}

bool layer_merge(const struct layer *layer, const struct flip *newer, size_t *count,
                 struct flip *merged)
{
    const struct flip *newer_end = newer + *count;
    struct flip *next = merged;
    uint64_t gain = 0; /* Of the newer flips so far. */
    for (uint32_t i = 0; i < layer->count; i++) {
        struct flip older = flip_at(layer, i);
        if ((i > 0 && older.position <= layer_position(layer, i - 1)) || older.position >> 62)
            return false;
        for (; newer < newer_end && newer->position < older.position; newer++) {
            gain += flip_gain(*newer);
            *next++ = *newer;
        }
        if (newer < newer_end && newer->position == older.position) {
            gain += flip_gain(*newer++);
        } else {
            older.rank += gain;
            *next++ = older;
        }
    }
    while (newer < newer_end)
        *next++ = *newer++;
    *count = (size_t)(next - merged);
    return true;
}
