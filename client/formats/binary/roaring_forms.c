/* The forms in which 32-bit Roaring bitmaps are put together and wrapped. */
#include <stdlib.h>
#include <string.h>

#include "client/formats/binary/roaring.h"
#include "client/formats/io/packing.h"

#define DELTA_MAGIC "\xd1\xd3\x39\x64"
#define HEAD_BYTES 16 /* Enough to tell the forms apart. */
#define ARMORED_HEAD_BYTES 128

enum form {
    FORM_NONE,
    FORM_NARROW, /* One 32-bit bitmap. */
    FORM_WIDE,   /* A 64-bit count of buckets, and for each its high 32 bits and a bitmap. */
    FORM_JAVA,   /* A flag, then the same with a 32-bit count, in big-endian numbers. */
    FORM_DELTA,  /* A version, a size, a magic number, the wide form and a CRC-32. */
};

static enum form form_of(struct input *input)
{
    size_t size = input_peek(input, HEAD_BYTES);
    const uint8_t *head = input->at;
    if (size >= 9 && head[0] == 1 && memcmp(head + 5, DELTA_MAGIC, 4) == 0)
        return FORM_DELTA;
    bool narrow = size >= 8 && roaring_is_cookie(head);
    bool wide = size >= 16 && little_endian(head + 4, 4) == 0 && roaring_is_cookie(head + 12);
    if (!narrow && !wide && size >= 13 && head[0] <= 1 && roaring_is_cookie(head + 9))
        return FORM_JAVA;
    /* A count of buckets that looks like a cookie is over 12,000, so a short file is narrow. */
    if (wide && (little_endian(head, 2) != ROARING_COOKIE || input_peek(input, 1 << 17) >= 1 << 17))
        return FORM_WIDE;
    return narrow ? FORM_NARROW : FORM_NONE;
}

static bool is_armored(struct input *input, enum armor armor)
{
    struct problem ignored = {0};
    size_t held = input_peek(input, ARMORED_HEAD_BYTES);
    size_t size = held < ARMORED_HEAD_BYTES ? held : ARMORED_HEAD_BYTES;
    struct input sample = input_from_memory(input->at, size, &ignored);
    struct input *decoded = input_unarmor(&sample, armor);
    bool armored = decoded && form_of(decoded) != FORM_NONE;
    input_close(decoded);
    return armored;
}

bool roaring_is_next(struct input *input)
{
    return form_of(input) != FORM_NONE;
}

bool roaring_text_is_next(struct input *input)
{
    return is_armored(input, ARMOR_HEX) || is_armored(input, ARMOR_BASE64);
}

static bool take_number(struct roaring_parser *parser, size_t size, bool is_big_endian,
                        uint64_t *value)
{
    uint8_t bytes[8];
    if (!roaring_take(parser, bytes, size))
        return false;
    *value = is_big_endian ? big_endian(bytes, size) : little_endian(bytes, size);
    return true;
}

static bool read_buckets(struct roaring_parser *parser, bool as_java)
{
    uint64_t count;
    if (!take_number(parser, as_java ? 4 : 8, as_java, &count))
        return false;
    if (count > UINT32_MAX)
        return roaring_invalid(parser, "its cookie is unknown");
    for (uint64_t least = 0, high; count > 0; count--, least = high + 1) {
        if (!take_number(parser, 4, as_java, &high))
            return false;
        if (high < least)
            return roaring_invalid(parser, "its buckets do not ascend");
        if (!roaring_read_bitmap(parser, high))
            return false;
    }
    return true;
}

static bool read_deletion_vector(struct roaring_parser *parser)
{
    uint64_t unused;
    uint64_t size;
    uint64_t stated_checksum;
    if (!take_number(parser, 1, false, &unused) || !take_number(parser, 4, true, &size))
        return false;
    uint64_t end = parser->offset + size;
    parser->checksum = 0;
    if (!take_number(parser, 4, false, &unused) || !read_buckets(parser, false))
        return false;
    uint32_t checksum = parser->checksum;
    if (parser->offset != end)
        return roaring_invalid(parser, "the deletion vector does not have its stated size");
    if (!take_number(parser, 4, true, &stated_checksum))
        return false;
    if (checksum != stated_checksum)
        return roaring_invalid(parser, "the deletion vector fails its checksum");
    return input_next(parser->reading->input) < 0 ||
           PROBLEM(parser->reading->problem,
                   "more follows the first deletion vector; cut one out by its offset and size in "
                   "the table's log: (head -c 1 FILE; tail -c +$((OFFSET + 1)) FILE | "
                   "head -c $((SIZE + 8)))");
}

static bool read_form(struct roaring_parser *parser, enum form form)
{
    struct account *account = parser->reading->account;
    uint64_t is_signed;
    switch (form) {
    case FORM_NARROW:
        account_shape(account, "a 32-bit bitmap");
        return roaring_read_bitmap(parser, 0);
    case FORM_JAVA:
        account_shape(account, "Java's Roaring64NavigableMap");
        return take_number(parser, 1, false, &is_signed) && read_buckets(parser, true);
    case FORM_DELTA:
        account_shape(account, "a Delta Lake deletion vector");
        return read_deletion_vector(parser);
    default:
        account_shape(account, "a 64-bit bitmap");
        return read_buckets(parser, false);
    }
}

bool roaring_read(struct reading *reading)
{
    if (!roaring_is_next(reading->input) && roaring_text_is_next(reading->input)) {
        bool hex = is_armored(reading->input, ARMOR_HEX);
        reading->account->packing = hex ? "hex" : "base64";
        reading->input = input_unarmor(reading->input, hex ? ARMOR_HEX : ARMOR_BASE64);
        if (!reading->input)
            return false;
    }
    struct roaring_parser *parser = calloc(1, sizeof *parser);
    if (!parser)
        return PROBLEM(reading->problem, "out of memory");
    parser->reading = reading;
    bool empty_java = input_peek(reading->input, 6) == 5 && reading->input->at[0] <= 1;
    bool read =
        read_form(parser, empty_java ? FORM_JAVA : form_of(reading->input)) &&
        (input_next(reading->input) < 0 || roaring_invalid(parser, "more bytes follow it")) &&
        reading_end_ones(reading, reading->length);
    free(parser);
    return read;
}
