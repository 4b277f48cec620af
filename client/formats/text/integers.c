#include "client/formats/text/integers.h"

#include <inttypes.h>

#include "client/formats/text/shape.h"

#define LONG_FLOAT_BYTES 24 /* numpy.savetxt writes every number so. */

struct integers {
    struct cells cells;
    integers_take *take;
    void *context;
    bool any, any_above_one;
    bool after_long_float;
    struct occurrences short_last; /* The last cell, if it follows a long float and is none. */
};

bool integer_of(struct reading *reading, const struct cell *cell, uint64_t *value)
{
    enum number_status status =
        number_parse(cell->text, cell->size, reading->options->style, cell->delimiter, value);
    if (status == NUMBER_MAYBE_ROUNDED)
        account_doubt(reading->account, DOUBT_ROUNDED, cell->line, cell->text, cell->size);
    if (number_is_whole(status))
        return cell->size < CELL_BYTES_MAX ||
               number_refuse(NUMBER_BAD, cell->text, cell->size, cell->line, reading->problem);
    if (truth_of(cell->text, cell->size) >= 0)
        return PROBLEM(reading->problem,
                       "line %" PRIu64 ": \"%s\" is no position; truth values need --format bits",
                       cell->line, excerpt_of(cell->text, cell->size).text);
    return number_refuse(status, cell->text, cell->size, cell->line, reading->problem);
}

static bool take_values(struct cells *cells, const uint64_t *values, size_t count, uint64_t line)
{
    struct integers *integers = (struct integers *)cells;
    integers->any = true;
    for (size_t i = 0; i < count && !integers->any_above_one; i++)
        integers->any_above_one = values[i] > 1;
    return integers->take(integers->context, values, count, line);
}

static bool take_cell(struct cells *cells, const struct cell *cell)
{
    struct integers *integers = (struct integers *)cells;
    uint64_t value;
    integers->short_last.count = 0;
    if (integers->after_long_float && cell->size < LONG_FLOAT_BYTES)
        occurrences_add(&integers->short_last, cell->line, cell->text, cell->size);
    integers->after_long_float = cell->size == LONG_FLOAT_BYTES && cell->text[1] == '.';
    if (cell->size > 0)
        return integer_of(cells->reading, cell, &value) &&
               take_values(cells, &value, 1, cell->line);
    account_skip(cells->reading->account, SKIP_EMPTY_CELL, cell->line);
    return true;
}

bool integers_read(struct reading *reading, enum cell_use use, integers_take *take, void *context)
{
    struct integers integers = {
        .cells = {reading, use, take_cell, take_values}, .take = take, .context = context};
    if (!shape_read(&integers.cells))
        return false;
    reading->has_values = integers.any;
    if (integers.short_last.count > 0)
        reading->account->doubts[DOUBT_CUT] = integers.short_last;
    bool may_be_bits =
        reading->guessed && reading->options->column && integers.any && !integers.any_above_one;
    return !may_be_bits ||
           PROBLEM(reading->problem, "the column has only 0 and 1, so it may be bits or positions: "
                                     "give --format bits or --format positions");
}
