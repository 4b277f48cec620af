/* `raw-lsb` and `raw-msb`: eight bits a byte, the lowest first as in Arrow, or the highest first as
 * in Redis and numpy.packbits. */
#include <inttypes.h>

#include "client/formats/format.h"

static void reverse_bits(uint8_t *target, const uint8_t *source, size_t size)
{
    for (size_t i = 0; i < size; i++) {
        uint8_t byte = (uint8_t)(source[i] << 4 | source[i] >> 4);
        byte = (uint8_t)((byte & 0x33) << 2 | (byte >> 2 & 0x33));
        target[i] = (uint8_t)((byte & 0x55) << 1 | (byte >> 1 & 0x55));
    }
}

/* What the loop over the bytes has seen. */
struct tally {
    uint64_t bytes;
    uint8_t last;
};

static bool read_bytes(struct reading *reading, bool highest_first, struct tally *tally)
{
    struct input *input = reading->input;
    const struct read_options *options = reading->options;
    uint8_t reversed[16 << 10];
    /* Stopping early lets --length cut an endless source, but would skip a checksum. */
    bool may_stop_early = options->has_length && !input->below;
    while (!may_stop_early || reading->length < options->length) {
        size_t size = input_peek(input, 1);
        if (size == 0)
            break;
        if (highest_first) {
            size = size < sizeof reversed ? size : sizeof reversed;
            reverse_bits(reversed, input->at, size);
        }
        *tally = (struct tally){tally->bytes + size, input->at[size - 1]};
        if (!reading_bits(reading, highest_first ? reversed : input->at, (uint64_t)8 * size))
            return false;
        input->at += size;
    }
    return reading_end_bits(reading);
}

static bool read_raw(struct reading *reading, bool highest_first)
{
    const struct read_options *options = reading->options;
    struct tally tally = {0};
    uint64_t size = reading->input->size;
    bool in_array = !options->no_gzip && npy_is_next(reading->input);
    if (in_array && !npy_open_bytes(reading->input, &size))
        return false;
    if (size != INPUT_SIZE_UNKNOWN)
        reading_expect(reading, 8 * size);
    if (!read_bytes(reading, highest_first, &tally))
        return false;
    if (in_array) {
        account_shape(reading->account, "an npy array");
        return tally.bytes == size || (options->has_length && options->length <= 8 * size) ||
               PROBLEM(reading->problem, "the npy array does not have its stated size");
    }
    if (highest_first && tally.last == '\n' && !options->has_length)
        problem_warn(reading->problem,
                     "its last byte is a newline, as redis-cli adds one, and gives two ones; "
                     "--length %" PRIu64 " drops it",
                     8 * (tally.bytes - 1));
    return true;
}

static bool read_lsb(struct reading *reading)
{
    return read_raw(reading, false);
}

static bool read_msb(struct reading *reading)
{
    return read_raw(reading, true);
}

static bool write_lsb(struct writing *writing, uint8_t *bytes, size_t count)
{
    return output_write(&writing->output, bytes, (count + 7) / 8);
}

static bool write_msb(struct writing *writing, uint8_t *bytes, size_t count)
{
    reverse_bits(bytes, bytes, (count + 7) / 8);
    return write_lsb(writing, bytes, count);
}

const struct format format_raw_lsb = {.name = "raw-lsb",
                                      .read = read_lsb,
                                      .write_bits = write_lsb,
                                      .file_bits_a_bit = 1,
                                      .pads_to_bytes = true};
const struct format format_raw_msb = {.name = "raw-msb",
                                      .read = read_msb,
                                      .write_bits = write_msb,
                                      .file_bits_a_bit = 1,
                                      .pads_to_bytes = true};
