/* `positions`: where the ones are, as a list of numbers in any order or as a column of a table. */
#include <inttypes.h>

#include "client/formats/format.h"
#include "client/formats/sorter.h"
#include "client/formats/text/column.h"
#include "client/formats/text/doubts.h"

static bool add(struct sorter *sorter, uint64_t position, uint64_t line)
{
    return reading_check_position(sorter->reading, position, line) &&
           sorter_add(sorter, position, position + 1);
}

static bool refuse_word(const struct reading *reading, const struct preamble *preamble,
                        const struct word *word, enum number_status status, bool first_row)
{
    if (first_row && preamble->last_fields > 1)
        return PROBLEM(reading->problem,
                       "line %" PRIu64
                       ": \"%s\" is no position; if this is a table, choose a column with --column",
                       word->line, excerpt_of(word->text, word->size).text);
    return number_refuse(status, word->text, word->size, word->line, reading->problem);
}

static bool read_list(struct sorter *sorter)
{
    struct reading *reading = sorter->reading;
    struct number_style style = reading->options->style;
    struct preamble preamble = preamble_skip(reading->input, style, false);
    struct lexer lexer = lexer_start(reading->input, style, preamble.data_line);
    struct doubts doubts = {0};
    for (struct word word; lexer_next(&lexer, &word);) {
        uint64_t position;
        enum number_status status = word_parse(&word, style, &position);
        if (status == NUMBER_EMPTY)
            continue;
        if (status != NUMBER_OK)
            return refuse_word(reading, &preamble, &word, status, doubts.lines <= 1);
        doubts_note(&doubts, &word, lexer_in_list(&lexer));
        if (!add(sorter, position, word.line))
            return false;
    }
    return lexer_finish(&lexer) &&
           (doubts.lines > 0 ? doubts_settle(&doubts, &preamble, reading)
                             : preamble_check_alone(&preamble, reading->problem));
}

struct column_state {
    struct sorter *sorter;
    uint64_t rows, empty_cells;
    bool beyond_one;
};

static bool take_cell(void *context, const struct cell *cell)
{
    struct column_state *state = context;
    const struct reading *reading = state->sorter->reading;
    uint64_t position;
    enum number_status status =
        number_parse(cell->text, cell->size, reading->options->style, cell->delimiter, &position);
    if (status == NUMBER_EMPTY) {
        state->empty_cells++;
        return true;
    }
    if (status != NUMBER_OK && truth_of(cell->text, cell->size) >= 0)
        return PROBLEM(reading->problem,
                       "line %" PRIu64 ": true and false are no positions; give --format bits",
                       cell->line);
    if (status != NUMBER_OK)
        return number_refuse(status, cell->text, cell->size, cell->line, reading->problem);
    state->rows++;
    state->beyond_one |= position > 1;
    return add(state->sorter, position, cell->line);
}

static bool read_column(struct sorter *sorter)
{
    struct reading *reading = sorter->reading;
    struct column_state state = {.sorter = sorter};
    if (!column_read(reading, take_cell, &state))
        return false;
    if (state.empty_cells > 0)
        problem_warn(reading->problem, "the column is empty in %" PRIu64 " of its rows",
                     state.empty_cells);
    return !reading->guessed || state.rows == 0 || state.beyond_one ||
           PROBLEM(reading->problem, "the column has only 0 and 1, so it may be bits or positions: "
                                     "give --format bits or --format positions");
}

static bool read_positions(struct reading *reading)
{
    struct sorter sorter = {.reading = reading};
    bool read = (reading->options->column ? read_column(&sorter) : read_list(&sorter)) &&
                sorter_finish(&sorter);
    sorter_free(&sorter);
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
