/* `npy`: numpy's array file, versions 1 to 3, with one dimension: of bits, or of positions. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "client/formats/format.h"
#include "client/formats/points.h"

#define MAGIC "\x93NUMPY"
#define MAGIC_BYTES (sizeof MAGIC - 1)
#define HEADER_BYTES_MAX 65535
#define HEADER_ALIGNMENT 64

struct array {
    uint64_t count;
    size_t item_bytes;
    bool is_big_endian, is_bool, is_signed;
};

bool npy_is_next(struct input *input)
{
    return input_starts_with(input, MAGIC, MAGIC_BYTES);
}

/* The header is a Python dict. Returns where the value of a key starts, or "". */
static const char *value_of(const char *header, const char *key)
{
    const char *at = strstr(header, key);
    at = at ? strchr(at, ':') : NULL;
    return at ? at + 1 + strspn(at + 1, " ") : "";
}

static bool parse_type(const char *type, struct array *array, struct problem *problem)
{
    bool sound = strlen(type) >= 5 && (type[0] == '\'' || type[0] == '"') &&
                 strchr("<>|=", type[1]) && strchr("biu", type[2]) &&
                 strchr(type[2] == 'b' ? "1" : "1248", type[3]) && type[4] == type[0];
    if (!sound)
        return PROBLEM(problem,
                       "the array has dtype %s, not bool or an integer; save bits with "
                       "astype(bool), or positions with astype(int)",
                       excerpt_of(type, strcspn(type, ",")).text);
    array->is_big_endian = type[1] == '>';
    array->is_bool = type[2] == 'b';
    array->is_signed = type[2] == 'i';
    array->item_bytes = (size_t)(type[3] - '0');
    return true;
}

static bool parse_shape(const char *shape, struct array *array, struct problem *problem)
{
    const char *digits = shape[0] == '(' ? shape + 1 + strspn(shape + 1, " ") : "";
    size_t count = strspn(digits, "0123456789");
    array->count = strtoull(digits, NULL, 10);
    return (count > 0 && count < 19 && digits[count + strspn(digits + count, "L, ")] == ')') ||
           PROBLEM(problem, "the array has shape %s), not one dimension; save it with ravel()",
                   excerpt_of(shape, strcspn(shape, ")")).text);
}

static bool read_header(struct input *input, struct array *array)
{
    struct problem *problem = input->problem;
    uint8_t start[MAGIC_BYTES + 6];
    char header[HEADER_BYTES_MAX + 1];
    if (!npy_is_next(input) || !input_read(input, start, MAGIC_BYTES + 2))
        return PROBLEM(problem, "it does not start as an npy file does");
    uint8_t version = start[MAGIC_BYTES];
    if (version < 1 || version > 3)
        return PROBLEM(problem, "it is of npy version %u, and only 1 to 3 are known", version);
    size_t size_bytes = version == 1 ? 2 : 4;
    size_t size =
        input_read(input, start, size_bytes) ? little_endian(start, size_bytes) : SIZE_MAX;
    if (size > HEADER_BYTES_MAX || !input_read(input, header, size))
        return PROBLEM(problem, "its npy header is cut short or too long");
    header[size] = '\0';
    return parse_type(value_of(header, "descr"), array, problem) &&
           parse_shape(value_of(header, "shape"), array, problem);
}

static bool take_element(struct input *input, const struct array *array, uint64_t index,
                         uint64_t *value)
{
    size_t width = array->item_bytes;
    if ((size_t)(input->end - input->at) < width && input_peek(input, width) < width)
        return PROBLEM(input->problem, "it ends after %" PRIu64 " of its %" PRIu64 " elements",
                       index, array->count);
    *value = array->is_big_endian ? big_endian(input->at, width) : little_endian(input->at, width);
    input->at += width;
    return !array->is_signed || *value >> (8 * width - 1) == 0 ||
           PROBLEM(input->problem, "element %" PRIu64 " is negative", index);
}

static bool check_end(struct input *input)
{
    return input_next(input) < 0 || PROBLEM(input->problem, "more bytes follow the array");
}

static bool read_npy(struct reading *reading)
{
    struct bit_collector collector = {.reading = reading};
    struct array array;
    if (!read_header(reading->input, &array))
        return false;
    reading_expect(reading, array.count);
    for (uint64_t i = 0, value; i < array.count; i++) {
        if (!take_element(reading->input, &array, i, &value))
            return false;
        if (value > 1 && !array.is_bool)
            return PROBLEM(reading->problem,
                           "element %" PRIu64 " is not 0 or 1; give --format positions for an "
                           "array of positions, or --format raw-msb for one from numpy.packbits",
                           i);
        if (!collector_add(&collector, value != 0))
            return false;
    }
    return check_end(reading->input) && collector_flush(&collector) && reading_end_bits(reading);
}

bool npy_read_positions(struct reading *reading)
{
    struct array array;
    if (!read_header(reading->input, &array))
        return false;
    if (array.is_bool)
        return PROBLEM(reading->problem,
                       "the npy array has bools, not positions; give --format npy");
    account_shape(reading->account, "an npy array");
    reading->has_values = array.count > 0;
    struct points points = {.reading = reading};
    bool read = true;
    for (uint64_t i = 0, value; read && i < array.count; i++)
        read = take_element(reading->input, &array, i, &value) && points_add(&points, &value, 1, 0);
    read = read && check_end(reading->input) && points_finish(&points);
    points_free(&points);
    return read;
}

bool npy_open_bytes(struct input *input, uint64_t *count)
{
    struct array array;
    if (!read_header(input, &array))
        return false;
    *count = array.count;
    return (array.item_bytes == 1 && !array.is_bool) ||
           PROBLEM(input->problem, "it is an npy array, and not one of packed bytes; "
                                   "give --format npy or --format positions");
}

static bool write_start(struct writing *writing)
{
    const size_t size = (size_t)2 * HEADER_ALIGNMENT - MAGIC_BYTES - 4;
    char dict[2 * HEADER_ALIGNMENT];
    char header[sizeof dict + 2];
    snprintf(dict, sizeof dict,
             "{'descr': '|b1', 'fortran_order': False, 'shape': (%" PRIu64 ",), }",
             writing->length);
    snprintf(header, sizeof header, "%-*s\n", (int)size - 1, dict);
    return output_write(&writing->output, MAGIC "\x01\x00", MAGIC_BYTES + 2) &&
           output_little_endian(&writing->output, size, 2) &&
           output_write(&writing->output, header, size);
}

static bool write_bits(struct writing *writing, uint8_t *bytes, size_t count)
{
    return output_spell(&writing->output, bytes, count, 0);
}

const struct format format_npy = {.name = "npy",
                                  .extension = ".npy",
                                  .read = read_npy,
                                  .write_start = write_start,
                                  .write_bits = write_bits,
                                  .file_bits_a_bit = 8};
