#include "client/formats/text/shape.h"

#include "client/formats/text/json.h"
#include "client/formats/text/lines.h"
#include "client/formats/text/list.h"
#include "client/formats/text/preamble.h"
#include "client/formats/text/table.h"

#define POSITION_DIGITS_MAX 19

/* Comments must not crowd the data out of the sample. The last is left, as it may be the header. */
static struct input sample_after_comments(const struct reading *reading, struct problem *problem)
{
    struct input *input = reading->input;
    for (;;) {
        struct input sample = sample_of(input, problem);
        struct input rest = sample;
        struct line line = {0};
        const uint8_t *last = sample.at;
        while (line_next(&rest, &line) && text_starts_with(line.text, line.size, "#"))
            last = (const uint8_t *)line.text;
        if (last - sample.at < SAMPLE_BYTES / 2)
            return sample;
        for (line = (struct line){0}; sample.at < last && line_next(&sample, &line);)
            comment_skip(reading, line.text + 1, line.size - 1, line.number);
        input->at = last;
        input->lines_before = line.number;
    }
}

bool shape_read(struct cells *cells)
{
    struct reading *reading = cells->reading;
    const char *column = reading->options->column;
    struct problem ignored = {0};
    struct input sample = cells_are_queries(cells) && !column
                              ? sample_at_hand(reading->input, &ignored)
                              : sample_after_comments(reading, &ignored);
    if (json_is_next(sample, column))
        return json_read(cells);
    return column ? table_read(cells, sample) : list_read(cells, sample);
}

struct look {
    struct cells cells;
    enum digits digits;
};

static bool look_at(struct cells *cells, const struct cell *cell)
{
    struct look *look = (struct look *)cells;
    size_t binary = cell_binary_digits(cell);
    uint64_t value;
    enum number_status status = number_parse(cell->text, cell->size, cells->reading->options->style,
                                             cell->delimiter, &value);
    if (truth_of(cell->text, cell->size) >= 0 || binary > POSITION_DIGITS_MAX) {
        look->digits = DIGITS_BITS;
        return false;
    }
    if (status == NUMBER_EMPTY)
        return true;
    bool is_binary = binary == cell->size || (status == NUMBER_OK && value <= 1);
    look->digits = is_binary ? DIGITS_BINARY : DIGITS_ANY;
    return is_binary;
}

enum digits shape_digits(const struct reading *reading)
{
    struct problem problem = {0};
    struct account account = {0};
    struct input sample = sample_of(reading->input, &problem);
    struct reading trial = {
        .input = &sample, .options = reading->options, .problem = &problem, .account = &account};
    struct look look = {{&trial, CELLS_BITS, look_at, NULL}, DIGITS_ANY};
    /* A text that is refused for its shape is best refused for that, by the real reading. */
    bool whole = sample.end == reading->input->end;
    bool read = shape_read(&look.cells);
    return read || !whole || look.digits == DIGITS_BITS ? look.digits : DIGITS_ANY;
}
