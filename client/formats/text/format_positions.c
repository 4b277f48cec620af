/* `positions`: where the ones are, in any order, as text or as an npy array. */
#include "client/formats/format.h"
#include "client/formats/points.h"
#include "client/formats/text/integers.h"

static bool take(void *points, const uint64_t *values, size_t count, uint64_t line)
{
    return points_add(points, values, count, line);
}

static bool read_positions(struct reading *reading)
{
    if (npy_is_next(reading->input))
        return (!reading->options->column ||
                PROBLEM(reading->problem, "--column does not go with an npy array")) &&
               npy_read_positions(reading);
    struct points points = {.reading = reading};
    bool read = integers_read(reading, CELLS_POSITIONS, take, &points) && points_finish(&points);
    points_free(&points);
    return read;
}

static bool write_ones(struct writing *writing, uint64_t start, uint64_t end)
{
    for (; start < end; start++)
        if (!output_decimal(&writing->output, start, '\n'))
            return false;
    return true;
}

const struct format format_positions = {.name = "positions",
                                        .extension = ".positions",
                                        .is_text = true,
                                        .read = read_positions,
                                        .write_ones = write_ones,
                                        .file_bits_a_one = 16};
