#include <inttypes.h>
#include <stdlib.h>

#include "client/formats/binary/roaring.h"
#include "client/formats/format.h"

struct parser {
    struct reading *reading;
    uint64_t offset; /* In the 32-bit bitmap at hand. */
    uint8_t run_flags[ROARING_SPAN / 8];
    uint8_t descriptions[4 * ROARING_SPAN];
    uint8_t offsets[4 * ROARING_SPAN];
    uint8_t container[4 * ROARING_SPAN];
};

static bool is_cookie(const uint8_t *bytes)
{
    return little_endian(bytes, 4) == ROARING_COOKIE_NO_RUNS ||
           little_endian(bytes, 2) == ROARING_COOKIE;
}

/* The 64-bit form has a cookie at byte 12. If its count of buckets looks like a cookie too, it has
 * over 12,000 of them, so a short file is the 32-bit form. */
static bool is_wide(struct input *input)
{
    return input_peek(input, 16) >= 16 && little_endian(input->at + 4, 4) == 0 &&
           is_cookie(input->at + 12) &&
           (little_endian(input->at, 2) != ROARING_COOKIE || input_peek(input, 1 << 17) >= 1 << 17);
}

bool roaring_is_next(struct input *input)
{
    return is_wide(input) || (input_peek(input, 8) >= 8 && is_cookie(input->at));
}

static bool invalid(const struct parser *parser, const char *why)
{
    return PROBLEM(parser->reading->problem, "it is not a valid Roaring bitmap: %s", why);
}

static bool take(struct parser *parser, uint8_t *bytes, size_t size)
{
    parser->offset += size;
    return input_read(parser->reading->input, bytes, size) || invalid(parser, "it ends too early");
}

static bool add_ones(struct parser *parser, uint64_t start, uint64_t count)
{
    if (start < parser->reading->length)
        return invalid(parser, "the values in a container do not ascend");
    return reading_check_position(parser->reading, start + count - 1, 0) &&
           reading_ones(parser->reading, start, start + count);
}

static bool read_array(struct parser *parser, uint64_t base, size_t cardinality)
{
    bool sound = take(parser, parser->container, 2 * cardinality);
    for (size_t i = 0; sound && i < cardinality; i++)
        sound = add_ones(parser, base + little_endian(parser->container + 2 * i, 2), 1);
    return sound;
}

static bool read_bitset(struct parser *parser, uint64_t base, size_t cardinality)
{
    if (!take(parser, parser->container, ROARING_BITSET_BYTES))
        return false;
    size_t ones = 0;
    uint64_t last = 0;
    for (size_t at = 0; at < ROARING_BITSET_BYTES; at += 8) {
        uint64_t word = little_endian(parser->container + at, 8);
        ones += (size_t)__builtin_popcountll(word);
        last = word ? 8 * at + 63 - (size_t)__builtin_clzll(word) : last;
    }
    return (ones == cardinality ||
            invalid(parser, "a bitset does not have its stated cardinality")) &&
           reading_check_position(parser->reading, base + last, 0) &&
           reading_ones(parser->reading, base, base) &&
           reading_bits(parser->reading, parser->container, last + 1);
}

static bool read_runs(struct parser *parser, uint64_t base, size_t cardinality)
{
    if (!take(parser, parser->container, 2))
        return false;
    size_t count = little_endian(parser->container, 2);
    size_t ones = 0;
    bool sound = take(parser, parser->container, 4 * count);
    for (size_t i = 0; sound && i < count; i++) {
        uint64_t start = little_endian(parser->container + 4 * i, 2);
        uint64_t length = little_endian(parser->container + 4 * i + 2, 2) + 1;
        ones += length;
        sound =
            (start + length <= ROARING_SPAN || invalid(parser, "a run goes past its container")) &&
            add_ones(parser, base + start, length);
    }
    return sound &&
           (ones == cardinality || invalid(parser, "runs do not have their stated cardinality"));
}

static bool read_bitmap(struct parser *parser, uint64_t high)
{
    uint8_t cookie[8];
    parser->offset = 0;
    if (!take(parser, cookie, 4) ||
        !(is_cookie(cookie) || invalid(parser, "its cookie is unknown")))
        return false;
    bool has_runs = little_endian(cookie, 2) == ROARING_COOKIE;
    if (!has_runs && !take(parser, cookie + 4, 4))
        return false;
    size_t count = has_runs ? little_endian(cookie + 2, 2) + 1 : little_endian(cookie + 4, 4);
    bool has_offsets = !has_runs || count >= ROARING_OFFSETS_FROM;
    bool sound = (count <= ROARING_SPAN || invalid(parser, "it has too many containers")) &&
                 take(parser, parser->run_flags, has_runs ? (count + 7) / 8 : 0) &&
                 take(parser, parser->descriptions, 4 * count) &&
                 take(parser, parser->offsets, has_offsets ? 4 * count : 0);
    for (size_t i = 0; sound && i < count; i++) {
        const uint8_t *description = parser->descriptions + 4 * i;
        uint64_t base = high << 32 | little_endian(description, 2) << 16;
        size_t cardinality = little_endian(description + 2, 2) + 1;
        if (i > 0 && little_endian(description, 2) <= little_endian(description - 4, 2))
            return invalid(parser, "its keys do not ascend");
        if (has_offsets && little_endian(parser->offsets + 4 * i, 4) != parser->offset)
            return invalid(parser, "a container is not at its stated offset");
        if (has_runs && (parser->run_flags[i / 8] >> i % 8 & 1))
            sound = read_runs(parser, base, cardinality);
        else if (cardinality <= ROARING_ARRAY_MAX)
            sound = read_array(parser, base, cardinality);
        else
            sound = read_bitset(parser, base, cardinality);
    }
    return sound;
}

static bool read_buckets(struct parser *parser)
{
    uint8_t bytes[8];
    if (!take(parser, bytes, 8))
        return false;
    uint64_t count = little_endian(bytes, 8);
    if (count > UINT32_MAX)
        return invalid(parser, "its cookie is unknown");
    for (uint64_t least = 0; count > 0; count--) {
        if (!take(parser, bytes, 4))
            return false;
        uint64_t high = little_endian(bytes, 4);
        if (!(high >= least || invalid(parser, "its buckets do not ascend")) ||
            !read_bitmap(parser, high))
            return false;
        least = high + 1;
    }
    return true;
}

bool roaring_read(struct reading *reading)
{
    struct parser *parser = malloc(sizeof *parser);
    if (!parser)
        return PROBLEM(reading->problem, "out of memory");
    parser->reading = reading;
    parser->offset = 0;
    bool narrow = roaring_is_next(reading->input) && !is_wide(reading->input);
    bool read = (narrow ? read_bitmap(parser, 0) : read_buckets(parser)) &&
                (input_next(reading->input) < 0 || invalid(parser, "more bytes follow it")) &&
                reading_end_ones(reading, reading->length);
    free(parser);
    return read;
}
