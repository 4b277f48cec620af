/* Layers and stretches. The input describes ascending positions, and then damage to their code. */
#include "storage/codec/codec.h"
#include "storage/codec/layer.h"
#include "tests/fuzz/fuzz.h"

#define COUNT_MAX 2048
#define PROBES 16

static uint32_t make_positions(struct feed *feed, uint64_t positions[COUNT_MAX])
{
    uint32_t count = 1 + (uint32_t)feed_take(feed, 2) % COUNT_MAX;
    uint64_t gap_widths = feed_take(feed, 4); /* One for each quarter. */
    uint64_t state = feed_take(feed, 2);
    uint64_t next = 0;
    for (uint32_t i = 0; i < count; i++) {
        state = state * 6364136223846793005 + 1442695040888963407;
        positions[i] = next + (state >> 14 >> (gap_widths >> 8 * (4 * i / count) & 0xff) % 51);
        next = positions[i] + 1;
    }
    return count;
}

/* Returns whether the bytes are still sound. */
static bool damage(struct feed *feed, uint8_t *bytes, size_t size)
{
    bool sound = feed->size == 0;
    while (feed->size > 0) {
        size_t at = feed_take(feed, 3) % size;
        bytes[at] = (uint8_t)feed_take(feed, 1);
    }
    return sound;
}

static void try_stretch(struct feed *feed, const uint64_t *positions, uint32_t count)
{
    const struct stretch_functions *functions = codec_kernel(count % 2 && codec_kernel(1))->stretch;
    uint32_t size = functions->measure(positions, count);
    uint8_t *bytes = calloc(1, size + BLOCK_SLACK_BYTES);
    functions->encode(positions, count, 0, bytes);
    bool sound = damage(feed, bytes, size);
    struct stretch stretch;
    bool opened = functions->open(&stretch, bytes, size, count);
    for (uint32_t i = 0; opened && i < count; i += 1 + count / PROBES) {
        bool right = functions->rank(&stretch, positions[i]) == i;
        right &= functions->select(&stretch, i, false) == positions[i];
        right &= functions->select(&stretch, positions[i] - i, true) > positions[i];
        assert(right || !sound);
    }
    uint64_t listed[COUNT_MAX];
    bool right = opened && functions->list(&stretch, 0, count, 0, UINT64_C(1) << 62, listed) &&
                 memcmp(listed, positions, count * sizeof *listed) == 0;
    assert(right || !sound);
    free(bytes);
}

/* It sets its positions in a vector of zeros. */
static void try_layer(struct feed *feed, const uint64_t *positions, uint32_t count)
{
    static struct flip flips[COUNT_MAX + 1];
    for (uint32_t i = 0; i < count; i++)
        flips[i] = (struct flip){positions[i], i, true};
    size_t size = layer_measure(flips, count);
    uint8_t *bytes = malloc(size);
    layer_encode(flips, count, bytes);
    bool sound = damage(feed, bytes, size);
    struct layer layer;
    bool opened = layer_open(&layer, bytes, size, count);
    for (uint32_t i = 0; opened && i < count; i += 1 + count / PROBES) {
        uint64_t rank = 0;
        uint64_t one = i;
        uint64_t zero = i;
        layer_add_gains(&layer, &positions[i], &rank, 1);
        bool right = layer_select(&layer, false, &one) && one == positions[i];
        right &= !layer_select(&layer, true, &zero);
        right &= rank == i && layer_find(&layer, positions[i]) == i;
        assert(right || !sound);
    }
    size_t merged = 1;
    bool right = opened && layer_verify(&layer);
    right &= opened && layer_merge(&layer, &(struct flip){positions[0], 0, false}, &merged, flips);
    assert((right && merged == count - 1) || !sound);
    free(bytes);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct feed feed = {data, size};
    uint64_t positions[COUNT_MAX];
    bool is_layer = feed_take(&feed, 1) & 1;
    uint32_t count = make_positions(&feed, positions);
    (is_layer ? try_layer : try_stretch)(&feed, positions, count);
    return 0;
}
