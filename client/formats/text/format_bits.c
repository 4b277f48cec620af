/* `bits`: the digits 0 and 1 as text, run together or parted as in any list. */
#include <inttypes.h>

#include "client/formats/format.h"
#include "client/formats/text/column.h"
#include "client/formats/text/preamble.h"

static bool take_cell(void *context, const struct cell *cell)
{
    struct bit_collector *collector = context;
    const char *text = cell->text;
    size_t size = cell->size;
    size_t digits = 0;
    while (digits < size && (text[digits] == '0' || text[digits] == '1'))
        digits++;
    if (digits < size) {
        number_trim(&text, &size);
        for (digits = 0; digits < size && (text[digits] == '0' || text[digits] == '1');)
            digits++;
    }
    bool in_column = collector->reading->options->column != NULL;
    if (digits == size && (size == 1 || !in_column)) {
        for (size_t i = 0; i < size; i++)
            if (!collector_add(collector, text[i] == '1'))
                return false;
        return true;
    }
    int truth = truth_of(text, size);
    uint64_t value = (uint64_t)truth;
    if (truth >= 0 || (digits <= 1 &&
                       number_parse(text, size, collector->reading->options->style, cell->delimiter,
                                    &value) == NUMBER_OK &&
                       value <= 1))
        return collector_add(collector, value);
    size_t from = digits > 20 ? digits - 20 : 0;
    return PROBLEM(collector->reading->problem, "line %" PRIu64 ": \"%s\" is not made of 0 and 1",
                   cell->line, excerpt_of(text + from, size - from).text);
}

struct column_state {
    struct bit_collector *collector;
    uint64_t line;
    bool warned;
};

/* In a table of one column, a missing value is a blank line, and skipping it shifts all later bits.
 */
static bool take_row(void *context, const struct cell *cell)
{
    struct column_state *state = context;
    if (state->line > 0 && cell->line > state->line + 1 && !state->warned) {
        problem_warn(state->collector->reading->problem,
                     "line %" PRIu64 " starts no row, so it gives no bit", state->line + 1);
        state->warned = true;
    }
    state->line = cell->line;
    return take_cell(state->collector, cell);
}

static bool read_list(struct bit_collector *collector)
{
    struct reading *reading = collector->reading;
    struct number_style style = reading->options->style;
    struct preamble preamble = preamble_skip(reading->input, style, true);
    struct lexer lexer = lexer_start(reading->input, style, preamble.data_line);
    size_t first_line_words = 0;
    uint64_t first_line = 0;
    for (struct word word; lexer_next(&lexer, &word);) {
        first_line = first_line ? first_line : word.line;
        first_line_words += word.line == first_line;
        if (word.line != first_line && first_line_words > 1 &&
            first_line_words == preamble.last_fields)
            return PROBLEM(reading->problem,
                           "line %" PRIu64 ": \"%s\" heads a table; choose a column with --column",
                           preamble.last_line, preamble.last.text);
        if (!take_cell(collector, &(struct cell){word.text, word.size, word.line, word.delimiter}))
            return false;
    }
    return lexer_finish(&lexer) &&
           (first_line > 0 || preamble_check_alone(&preamble, reading->problem));
}

static bool read_bits(struct reading *reading)
{
    struct bit_collector collector = {.reading = reading};
    struct column_state state = {.collector = &collector};
    return (reading->options->column ? column_read(reading, take_row, &state)
                                     : read_list(&collector)) &&
           collector_flush(&collector) && reading_end_bits(reading);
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
