/* `bits`: the digits 0 and 1, or truth values, as text. In a list, digits may run together. */
#include <inttypes.h>

#include "client/formats/format.h"
#include "client/formats/text/shape.h"

struct bits {
    struct cells cells;
    struct bit_collector collector;
    uint64_t blank_lines; /* Before the last cell. */
    bool lone_zero;       /* All so far is one 0. */
};

static bool refuse(const struct bits *bits, const struct cell *cell, size_t good_digits)
{
    struct problem *problem = bits->cells.reading->problem;
    size_t from = good_digits > 20 ? good_digits - 20 : 0;
    if (cell->size == 0)
        return PROBLEM(problem, "line %" PRIu64 ": a value is missing, and every bit needs one",
                       cell->line);
    if (good_digits == cell->size)
        return PROBLEM(problem,
                       "line %" PRIu64
                       ": \"%s\" has several bits, and a column holds one in each cell",
                       cell->line, excerpt_of(cell->text, cell->size).text);
    return PROBLEM(problem, "line %" PRIu64 ": \"%s\" is not made of 0 and 1", cell->line,
                   excerpt_of(cell->text + from, cell->size - from).text);
}

/* With one bit a line, a missing value is a blank line, and skipping it shifts all later bits. */
static void check_blank_lines(struct bits *bits, const struct cell *cell, bool is_one_bit)
{
    struct account *account = bits->cells.reading->account;
    if (is_one_bit && account->skips[SKIP_BLANK].count > bits->blank_lines)
        account_doubt(account, DOUBT_BLANK_BIT, cell->line, cell->text, cell->size);
    bits->blank_lines = account->skips[SKIP_BLANK].count;
}

static bool take_cell(struct cells *cells, const struct cell *cell)
{
    struct bits *bits = (struct bits *)cells;
    struct reading *reading = cells->reading;
    size_t digits = cell_binary_digits(cell);
    bool after_lone_zero = bits->lone_zero;
    bool only_digits = digits == cell->size && digits > 0;
    bits->lone_zero = !reading->has_values && cell->size == 1 && cell->text[0] == '0';
    reading->has_values = true;
    check_blank_lines(bits, cell, digits <= 1);
    if (only_digits && (digits == 1 || !reading->options->column)) {
        for (size_t i = 0; i < digits; i++)
            if (!collector_add(&bits->collector, cell->text[i] == '1'))
                return false;
        return true;
    }
    if (cell->size >= CELL_BYTES_MAX)
        return refuse(bits, cell, digits);
    int truth = truth_of(cell->text, cell->size);
    if (truth >= 0 && after_lone_zero)
        return PROBLEM(reading->problem,
                       "line %" PRIu64 ": the 0 before \"%s\" may be a bit, or the header that "
                       "pandas gives a Series; give --column 0 if it is the header",
                       cell->line, excerpt_of(cell->text, cell->size).text);
    if (truth >= 0)
        return collector_add(&bits->collector, truth);
    /* A bit may be written as another number is, such as 1.0. */
    uint64_t value;
    if (digits <= 1 &&
        number_parse(cell->text, cell->size, reading->options->style, cell->delimiter, &value) ==
            NUMBER_OK &&
        value <= 1)
        return collector_add(&bits->collector, value);
    return refuse(bits, cell, digits);
}

static bool read_bits(struct reading *reading)
{
    struct bits bits = {.cells = {reading, CELLS_BITS, take_cell, NULL},
                        .collector = {.reading = reading}};
    return shape_read(&bits.cells) && collector_flush(&bits.collector) && reading_end_bits(reading);
}

static bool write_bits(struct writing *writing, uint8_t *bytes, size_t count)
{
    return output_spell(&writing->output, bytes, count, '0');
}

static bool write_end(struct writing *writing)
{
    return output_write(&writing->output, "\n", 1);
}

const struct format format_bits = {.name = "bits",
                                   .extension = ".bits",
                                   .is_text = true,
                                   .read = read_bits,
                                   .write_bits = write_bits,
                                   .write_end = write_end,
                                   .file_bits_a_bit = 8};
