/* `sdsl`: a bit_vector of sdsl-lite, which is a 64-bit length and then 64-bit words. Version 3 has
 * the element width, 1, in the length's top byte. Both are read; `sdsl3` writes the later. */
#include <inttypes.h>

#include "client/formats/format.h"

#define LENGTH_BITS 56

static uint64_t length_of(uint64_t header)
{
    return header & ((UINT64_C(1) << LENGTH_BITS) - 1);
}

static uint64_t word_bytes(uint64_t length)
{
    return (length + 63) / 64 * 8;
}

bool sdsl_is_next(struct input *input)
{
    size_t held = input_peek(input, INPUT_BYTES);
    uint64_t size = input->ended ? held : input->size;
    uint64_t header = held >= 8 ? little_endian(input->at, 8) : 0;
    return header != 0 && header >> LENGTH_BITS <= 1 && size == 8 + word_bytes(length_of(header));
}

static bool read_sdsl(struct reading *reading)
{
    struct input *input = reading->input;
    uint8_t bytes[8];
    uint64_t header =
        input_read(input, bytes, sizeof bytes) ? little_endian(bytes, sizeof bytes) : UINT64_MAX;
    if (header >> LENGTH_BITS > 1)
        return PROBLEM(reading->problem, "it does not start as an sdsl bit_vector does");
    uint64_t length = length_of(header);
    reading_expect(reading, length);
    for (uint64_t done = 0, size; done < word_bytes(length); done += size, input->at += size) {
        size = input_peek(input, 1);
        if (size == 0)
            return PROBLEM(reading->problem,
                           "it ends before the %" PRIu64 " bits that its header states", length);
        size = size < word_bytes(length) - done ? size : word_bytes(length) - done;
        uint64_t left = 8 * done < length ? length - 8 * done : 0;
        if (!reading_bits(reading, input->at, 8 * size < left ? 8 * size : left))
            return false;
    }
    return (input_next(input) < 0 ||
            PROBLEM(reading->problem,
                    "more bytes follow the %" PRIu64 " bits that its header states; "
                    "is it a plain bit_vector?",
                    length)) &&
           reading_end_bits(reading);
}

static bool write_header(struct writing *writing, uint64_t width)
{
    return (writing->length >> LENGTH_BITS == 0 ||
            PROBLEM(writing->output.problem, "sdsl holds fewer than 2^56 bits")) &&
           output_little_endian(&writing->output, writing->length | width << LENGTH_BITS, 8);
}

static bool write_start_2(struct writing *writing)
{
    return write_header(writing, 0);
}

static bool write_start_3(struct writing *writing)
{
    return write_header(writing, 1);
}

static bool write_bits(struct writing *writing, uint8_t *bytes, size_t count)
{
    size_t size = (count + 7) / 8;
    return output_write(&writing->output, bytes, size) &&
           output_little_endian(&writing->output, 0, word_bytes(count) - size);
}

const struct format format_sdsl = {.name = "sdsl",
                                   .extension = ".sdsl",
                                   .read = read_sdsl,
                                   .write_start = write_start_2,
                                   .write_bits = write_bits,
                                   .file_bits_a_bit = 1};
const struct format format_sdsl3 = {.name = "sdsl3",
                                    .read = read_sdsl,
                                    .write_start = write_start_3,
                                    .write_bits = write_bits,
                                    .file_bits_a_bit = 1};
