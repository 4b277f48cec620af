/* Reads one 32-bit Roaring bitmap. */
#include <zlib.h>

#include "client/formats/binary/roaring.h"

bool roaring_take(struct roaring_parser *parser, uint8_t *bytes, size_t size)
{
    if (!input_read(parser->reading->input, bytes, size))
        return roaring_invalid(parser, "it ends too early");
    parser->offset += size;
    parser->checksum = (uint32_t)crc32_z(parser->checksum, bytes, size);
    return true;
}

static bool add_ones(struct roaring_parser *parser, uint64_t start, uint64_t count)
{
    if (start < parser->reading->length)
        return roaring_invalid(parser, "the values in a container do not ascend");
    return reading_check_position(parser->reading, start + count - 1, 0) &&
           reading_ones(parser->reading, start, start + count);
}

static bool read_array(struct roaring_parser *parser, uint64_t base, size_t cardinality)
{
    bool sound = roaring_take(parser, parser->container, 2 * cardinality);
    for (size_t i = 0; sound && i < cardinality; i++)
        sound = add_ones(parser, base + little_endian(parser->container + 2 * i, 2), 1);
    return sound;
}

static bool read_bitset(struct roaring_parser *parser, uint64_t base, size_t cardinality)
{
    if (!roaring_take(parser, parser->container, ROARING_BITSET_BYTES))
        return false;
    size_t ones = 0;
    uint64_t last = 0;
    for (size_t at = 0; at < ROARING_BITSET_BYTES; at += 8) {
        uint64_t word = little_endian(parser->container + at, 8);
        ones += (size_t)__builtin_popcountll(word);
        last = word ? 8 * at + 63 - (size_t)__builtin_clzll(word) : last;
    }
    return (ones == cardinality ||
            roaring_invalid(parser, "a bitset does not have its stated cardinality")) &&
           reading_check_position(parser->reading, base + last, 0) &&
           reading_ones(parser->reading, base, base) &&
           reading_bits(parser->reading, parser->container, last + 1);
}

static bool read_runs(struct roaring_parser *parser, uint64_t base, size_t cardinality)
{
    if (!roaring_take(parser, parser->container, 2))
        return false;
    size_t count = little_endian(parser->container, 2);
    size_t ones = 0;
    bool sound = roaring_take(parser, parser->container, 4 * count);
    for (size_t i = 0; sound && i < count; i++) {
        uint64_t start = little_endian(parser->container + 4 * i, 2);
        uint64_t length = little_endian(parser->container + 4 * i + 2, 2) + 1;
        ones += length;
        sound = (start + length <= ROARING_SPAN ||
                 roaring_invalid(parser, "a run goes past its container")) &&
                add_ones(parser, base + start, length);
    }
    return sound && (ones == cardinality ||
                     roaring_invalid(parser, "runs do not have their stated cardinality"));
}

bool roaring_read_bitmap(struct roaring_parser *parser, uint64_t high)
{
    uint8_t cookie[8];
    uint64_t start = parser->offset;
    if (!roaring_take(parser, cookie, 4) ||
        !(roaring_is_cookie(cookie) || roaring_invalid(parser, "its cookie is unknown")))
        return false;
    bool has_runs = little_endian(cookie, 2) == ROARING_COOKIE;
    if (!has_runs && !roaring_take(parser, cookie + 4, 4))
        return false;
    size_t count = has_runs ? little_endian(cookie + 2, 2) + 1 : little_endian(cookie + 4, 4);
    bool has_offsets = !has_runs || count >= ROARING_OFFSETS_FROM;
    bool sound = (count <= ROARING_SPAN || roaring_invalid(parser, "it has too many containers")) &&
                 roaring_take(parser, parser->run_flags, has_runs ? (count + 7) / 8 : 0) &&
                 roaring_take(parser, parser->descriptions, 4 * count) &&
                 roaring_take(parser, parser->offsets, has_offsets ? 4 * count : 0);
    for (size_t i = 0; sound && i < count; i++) {
        const uint8_t *description = parser->descriptions + 4 * i;
        uint64_t base = high << 32 | little_endian(description, 2) << 16;
        size_t cardinality = little_endian(description + 2, 2) + 1;
        if (i > 0 && little_endian(description, 2) <= little_endian(description - 4, 2))
            return roaring_invalid(parser, "its keys do not ascend");
        if (has_offsets && little_endian(parser->offsets + 4 * i, 4) != parser->offset - start)
            return roaring_invalid(parser, "a container is not at its stated offset");
        if (has_runs && (parser->run_flags[i / 8] >> i % 8 & 1))
            sound = read_runs(parser, base, cardinality);
        else if (cardinality <= ROARING_ARRAY_MAX)
            sound = read_array(parser, base, cardinality);
        else
            sound = read_bitset(parser, base, cardinality);
    }
    return sound;
}
