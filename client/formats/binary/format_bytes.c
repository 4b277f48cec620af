/* `bytes`: bit i says whether byte i of the file is in the set that --match gives. */
#include "client/formats/format.h"
#include "client/formats/match.h"

static bool read_bytes(struct reading *reading)
{
    struct input *input = reading->input;
    uint8_t set[256] = {0};
    uint8_t bits[INPUT_BYTES / 8];
    if (!match_parse(reading->options->match, set, reading->problem))
        return false;
    if (fasta_is_next(input))
        problem_warn(reading->problem,
                     "it looks like FASTA, but its headers and line ends count as "
                     "bytes too; --format fasta reads only the sequence");
    if (input->size != INPUT_SIZE_UNKNOWN)
        reading_expect(reading, input->size);
    for (size_t size; (size = input_peek(input, 8)) > 0; input->at += size) {
        size = size < INPUT_BYTES ? size : INPUT_BYTES;
        size -= size >= 8 ? size % 8 : 0;
        size_t width = size < 8 ? size : 8;
        for (size_t i = 0; i < size; i += 8) {
            unsigned byte = 0;
            for (size_t bit = 0; bit < width; bit++)
                byte |= (unsigned)set[input->at[i + bit]] << bit;
            bits[i / 8] = (uint8_t)byte;
        }
        if (!reading_bits(reading, bits, size))
            return false;
    }
    return reading_end_bits(reading);
}

const struct format format_bytes = {.name = "bytes", .read = read_bytes};
