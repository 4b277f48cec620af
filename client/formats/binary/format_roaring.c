/* `roaring`: written in the 32-bit form if the length allows, and as `roaring64` never so. Headers
 * come first but depend on all that follows, so containers and buckets wait in temporary files. */
#include <stdlib.h>

#include "client/bitspan.h"
#include "client/formats/binary/roaring.h"
#include "client/formats/format.h"
#include "client/formats/io/scratch.h"

struct description {
    uint16_t key, cardinality_less_one;
    uint16_t size_bytes;
    bool is_runs;
};

struct builder {
    bool wide;        /* The 64-bit form. */
    FILE *containers; /* Of the bucket at hand. */
    FILE *buckets;
    uint64_t bucket_count;
    uint64_t key; /* Of the container at hand: its position >> 16. */
    size_t run_count, cardinality;
    uint32_t runs[ROARING_SPAN / 2][2]; /* Its ones, as starts and ends. */
    size_t count;                       /* Of the bucket's containers. */
    struct description descriptions[ROARING_SPAN];
};

static void put(FILE *file, uint64_t value, size_t size)
{
    for (size_t i = 0; i < size; i++)
        putc_unlocked((int)(value >> 8 * i & 0xff), file);
}

static void put_runs(const struct builder *builder)
{
    put(builder->containers, builder->run_count, 2);
    for (size_t i = 0; i < builder->run_count; i++) {
        put(builder->containers, builder->runs[i][0], 2);
        put(builder->containers, builder->runs[i][1] - builder->runs[i][0] - 1, 2);
    }
}

static void put_array(const struct builder *builder)
{
    for (size_t i = 0; i < builder->run_count; i++)
        for (uint32_t value = builder->runs[i][0]; value < builder->runs[i][1]; value++)
            put(builder->containers, value, 2);
}

static void put_bitset(const struct builder *builder)
{
    uint8_t bits[ROARING_BITSET_BYTES + 1];
    uint32_t at = 0;
    for (size_t i = 0; i < builder->run_count; at = builder->runs[i++][1]) {
        bitspan_fill(bits, at, false, builder->runs[i][0] - at);
        bitspan_fill(bits, builder->runs[i][0], true, builder->runs[i][1] - builder->runs[i][0]);
    }
    bitspan_fill(bits, at, false, ROARING_SPAN - at);
    fwrite(bits, 1, ROARING_BITSET_BYTES, builder->containers);
}

static void end_container(struct builder *builder)
{
    if (builder->cardinality == 0)
        return;
    bool is_array = builder->cardinality <= ROARING_ARRAY_MAX;
    size_t plain_bytes = is_array ? 2 * builder->cardinality : ROARING_BITSET_BYTES;
    size_t run_bytes = 2 + 4 * builder->run_count;
    bool is_runs = run_bytes < plain_bytes;
    builder->descriptions[builder->count++] =
        (struct description){(uint16_t)builder->key, (uint16_t)(builder->cardinality - 1),
                             (uint16_t)(is_runs ? run_bytes : plain_bytes), is_runs};
    if (is_runs)
        put_runs(builder);
    else if (is_array)
        put_array(builder);
    else
        put_bitset(builder);
    builder->run_count = builder->cardinality = 0;
}

static void put_header(const struct builder *builder, FILE *file)
{
    size_t count = builder->count;
    uint8_t run_flags[ROARING_SPAN / 8] = {0};
    bool has_runs = false;
    for (size_t i = 0; i < count; i++) {
        run_flags[i / 8] |= (uint8_t)(builder->descriptions[i].is_runs << i % 8);
        has_runs |= builder->descriptions[i].is_runs;
    }
    size_t start_bytes = has_runs ? 4 : 8;
    size_t flag_bytes = has_runs ? (count + 7) / 8 : 0;
    put(file, has_runs ? ROARING_COOKIE | (count - 1) << 16 : ROARING_COOKIE_NO_RUNS | count << 32,
        start_bytes);
    fwrite(run_flags, 1, flag_bytes, file);
    for (size_t i = 0; i < count; i++) {
        put(file, builder->descriptions[i].key, 2);
        put(file, builder->descriptions[i].cardinality_less_one, 2);
    }
    size_t offset = start_bytes + flag_bytes + 8 * count;
    for (size_t i = 0; i < count && (!has_runs || count >= ROARING_OFFSETS_FROM); i++) {
        put(file, offset, 4);
        offset += builder->descriptions[i].size_bytes;
    }
}

/* Moves what a temporary file holds to another, or else to the output. */
static bool drain(struct writing *writing, FILE *file, FILE *target)
{
    uint8_t bytes[16 << 10];
    size_t left = (size_t)ftello(file);
    if (!scratch_check(file, writing->output.problem))
        return false;
    rewind(file);
    for (size_t size; left > 0; left -= size) {
        size = fread(bytes, 1, left < sizeof bytes ? left : sizeof bytes, file);
        if (size == 0)
            return scratch_unreadable(writing->output.problem);
        if (target)
            fwrite(bytes, 1, size, target);
        else if (!output_write(&writing->output, bytes, size))
            return false;
    }
    rewind(file);
    return !target || !ferror(target) || scratch_check(target, writing->output.problem);
}

static bool end_bucket(struct writing *writing, struct builder *builder)
{
    if (builder->wide && builder->count == 0)
        return true;
    if (builder->wide)
        put(builder->buckets, builder->key >> 16, 4);
    put_header(builder, builder->buckets);
    builder->count = 0;
    builder->bucket_count++;
    return drain(writing, builder->containers, builder->buckets);
}

static bool write_ones(struct writing *writing, uint64_t start, uint64_t end)
{
    struct builder *builder = writing->state;
    while (start < end) {
        uint64_t key = start / ROARING_SPAN;
        if (key != builder->key)
            end_container(builder);
        if (key >> 16 != builder->key >> 16 && !end_bucket(writing, builder))
            return false;
        uint64_t base = key * ROARING_SPAN;
        uint64_t stop = end - base < ROARING_SPAN ? end : base + ROARING_SPAN;
        builder->key = key;
        builder->runs[builder->run_count][0] = (uint32_t)(start - base);
        builder->runs[builder->run_count++][1] = (uint32_t)(stop - base);
        builder->cardinality += stop - start;
        start = stop;
    }
    return true;
}

static bool start(struct writing *writing, bool wide)
{
    struct problem *problem = writing->output.problem;
    struct builder *builder = writing->state = calloc(1, sizeof *builder);
    if (!builder)
        return PROBLEM(problem, "out of memory");
    builder->wide = wide;
    builder->containers = scratch_open(problem);
    builder->buckets = scratch_open(problem);
    return builder->containers && builder->buckets;
}

static bool write_start(struct writing *writing)
{
    return start(writing, writing->length > UINT64_C(1) << 32);
}

static bool write_start_wide(struct writing *writing)
{
    return start(writing, true);
}

static bool write_end(struct writing *writing)
{
    struct builder *builder = writing->state;
    end_container(builder);
    return end_bucket(writing, builder) &&
           output_little_endian(&writing->output, builder->bucket_count, builder->wide ? 8 : 0) &&
           drain(writing, builder->buckets, NULL);
}

static void write_free(struct writing *writing)
{
    struct builder *builder = writing->state;
    if (builder && builder->containers)
        fclose(builder->containers);
    if (builder && builder->buckets)
        fclose(builder->buckets);
    free(builder);
}

const struct format format_roaring = {.name = "roaring",
                                      .extension = ".roaring",
                                      .read = roaring_read,
                                      .write_start = write_start,
                                      .write_ones = write_ones,
                                      .write_end = write_end,
                                      .write_free = write_free};
const struct format format_roaring64 = {.name = "roaring64",
                                        .extension = ".roaring64",
                                        .read = roaring_read,
                                        .write_start = write_start_wide,
                                        .write_ones = write_ones,
                                        .write_end = write_end,
                                        .write_free = write_free};
