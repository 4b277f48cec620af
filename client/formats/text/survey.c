/* The rows at the top are *headings*, until the first that is none starts the *body*. The *header*
 * is the heading that names the columns, and the others are titles:
 *
 *     Visits in May       a heading
 *     day,user            a heading, and the header: it gives the width, 2
 *     3,1041              the body
 *
 * If --column is a name, the header is the row that has it. If it is a number, a row is a heading
 * if it has a word in that column, or is too short to have the column. */
#include "client/formats/text/survey.h"

#include <stdio.h>
#include <string.h>
#include <strings.h>

#define WIDTHS_MAX 64

struct surveyor {
    struct survey *survey;
    const struct cells *cells;
    size_t heading_rows;
    uint64_t second_line; /* Of the body's second row, or until then of the second heading. */
    size_t names_width;   /* Of the row that gave the survey its `names`. */
    bool in_body;

    /* The header. */
    bool commented, quoted, indented;

    /* The body. */
    struct {
        size_t width, rows;
    } widths[WIDTHS_MAX];
    size_t fitting_lines;   /* For row_is_joined. */
    bool fills_extra_field; /* Some row has text after the header's last field. */
    size_t quoted_rows;
    size_t numbered_rows; /* Their first field counts up from 0 or 1. */
    uint64_t next_number;
    size_t shifted_value_rows; /* With a value after the column. */
    /* A bit for each field: the first row has a word there and later rows have none; some later row
     * has a number there. */
    uint64_t first_words, later_numbers;
};

static enum number_status status_of(const struct field *field, const struct cells *cells,
                                    char delimiter)
{
    uint64_t value;
    return number_parse(field->text, field->size, cells->reading->options->style, delimiter,
                        &value);
}

bool field_is_value(const struct field *field, const struct cells *cells, char delimiter)
{
    enum number_status status = status_of(field, cells, delimiter);
    return status == NUMBER_WORD ? truth_of(field->text, field->size) >= 0
                                 : status != NUMBER_BAD && status != NUMBER_EMPTY;
}

bool row_fits(const struct row *row, const struct plan *plan, const struct cells *cells)
{
    return plan->column > 0 && row->count >= plan->column &&
           (row->count == plan->width || plan->width == 0) &&
           field_is_value(&row->fields[plan->column - 1], cells, plan->dialect.delimiter);
}

bool row_is_comment(const struct row *row, const struct plan *plan, const struct cells *cells)
{
    if (row->start[0] != '#')
        return false;
    if (row->count > 0 && status_of(&row->fields[0], cells, 0) == NUMBER_BAD)
        return false; /* A spreadsheet's failed cell. */
    return row->start[1] == ' ' || !row_fits(row, plan, cells);
}

bool row_is_joined(const struct row *row, const struct plan *plan, const struct cells *cells,
                   size_t *fitting)
{
    *fitting = row->kind == ROW_IN_QUOTES ? *fitting + row_fits(row, plan, cells) : 0;
    return *fitting > 1 && row_fits(row, plan, cells);
}

bool row_numbers_columns(const struct row *row, size_t first)
{
    bool numbers = row->count > first;
    for (size_t i = first; numbers && i < row->count && i - first < 10; i++)
        numbers = row->fields[i].size == 1 && row->fields[i].text[0] == (char)('0' + i - first);
    return numbers;
}

/* Looks for the column's name. A header may be a comment, as numpy writes it. */
static bool take_as_named_header(struct surveyor *surveyor, const struct row *row)
{
    struct survey *survey = surveyor->survey;
    const char *wanted = surveyor->cells->reading->options->column;
    bool commented = row->start[0] == '#';
    char names[sizeof survey->names] = "";
    size_t width = 0;
    size_t found = 0;
    size_t column = 0;
    for (size_t i = 0; i < row->count; i++) {
        const char *text = row->fields[i].text;
        size_t size = row->fields[i].size;
        bool whole = size == strlen(wanted) && strncasecmp(text, wanted, size) == 0;
        for (; i == 0 && commented && size > 0 && (*text == '#' || *text == ' '); size--)
            text++;
        if (i == 0 && commented && size == 0 && row->start[1] == ' ' && !whole &&
            survey->plan.dialect.delimiter == ' ')
            continue;
        width++;
        if (whole || (size == strlen(wanted) && strncasecmp(text, wanted, size) == 0)) {
            found++;
            column = width;
        }
        size_t used = strlen(names);
        snprintf(names + used, sizeof names - used, "%s\"%s\"", used ? ", " : "",
                 excerpt_of(text, size).text);
    }
    if (!commented && width > surveyor->names_width) {
        surveyor->names_width = width;
        memcpy(survey->names, names, sizeof names);
    }
    if (found > 0) {
        survey->plan.column = column;
        survey->plan.width = width;
        survey->named_twice = found > 1;
    }
    return found > 0;
}

static void note_header(struct surveyor *surveyor, const struct row *row)
{
    struct survey *survey = surveyor->survey;
    survey->plan.headed = true;
    survey->plan.body_line = row->line + 1;
    survey->header_has_gaps = false;
    for (size_t i = 1; i < row->count; i++)
        survey->header_has_gaps |= row->fields[i].size == 0;
    surveyor->commented = row->start[0] == '#';
    surveyor->quoted = row->start[0] == '"';
    surveyor->indented = row->start[0] == ' ';
}

/* A title may have the name in it too, so a later row of another width may take its place. */
static bool is_heading_by_name(struct surveyor *surveyor, const struct row *row)
{
    struct plan *plan = &surveyor->survey->plan;
    bool settled = plan->column > 0 && !surveyor->commented &&
                   (row->count == plan->width || row->start[0] == '#');
    if (!settled && !row_fits(row, plan, surveyor->cells) && take_as_named_header(surveyor, row)) {
        note_header(surveyor, row);
        return true;
    }
    if (surveyor->commented && row->start[0] != '#' && row->count != plan->width) {
        plan->column = plan->width = 0;
        surveyor->commented = plan->headed = false;
    }
    return plan->column == 0 || row_is_comment(row, plan, surveyor->cells);
}

/* For a row that has the column. A lone t or f is a name, unless bits are being read. */
static bool heads_column(const struct surveyor *surveyor, const struct row *row)
{
    const struct plan *plan = &surveyor->survey->plan;
    const struct cells *cells = surveyor->cells;
    const struct field *field = &row->fields[plan->column - 1];
    if (status_of(field, cells, plan->dialect.delimiter) == NUMBER_WORD)
        return truth_of(field->text, field->size) < 0 ||
               (field->size == 1 && cells->use != CELLS_BITS);
    if (plan->headed || row->fields[0].size > 0)
        return false;
    /* pandas leaves the name of its index out. */
    return row_numbers_columns(row, 1) ||
           (plan->column == 1 && !field_is_value(&row->fields[row->count - 1], cells, 0));
}

static bool is_heading_by_number(struct surveyor *surveyor, const struct row *row)
{
    struct plan *plan = &surveyor->survey->plan;
    if (row_is_comment(row, plan, surveyor->cells))
        return true;
    bool is_short = row->count < plan->column;
    bool is_header = !is_short && heads_column(surveyor, row);
    /* Under a header, a row of its width is data, however wrong. */
    if (plan->headed && (is_short || (row->count == plan->width && !plan->ruled)))
        return false;
    if (is_header && row->filled > 1) {
        note_header(surveyor, row);
        plan->width = row->count;
    } else if (is_header || is_short) {
        plan->body_line = row->line + 1;
    }
    return is_header || is_short;
}

/* A first row with a word where the second has a number is a header, even with a number in the
 * column. */
static void check_first_row(struct surveyor *surveyor, const struct row *row)
{
    struct survey *survey = surveyor->survey;
    struct plan *plan = &survey->plan;
    for (size_t i = 0; i < row->count && i < 64; i++) {
        enum number_status status = status_of(&row->fields[i], surveyor->cells, ',');
        bool is_letter_truth = row->fields[i].size == 1 && i + 1 == plan->column;
        if (survey->rows == 0 && status == NUMBER_WORD &&
            (is_letter_truth || !field_is_value(&row->fields[i], surveyor->cells, ',')))
            surveyor->first_words |= UINT64_C(1) << i;
        if (survey->rows == 0 || !(surveyor->first_words >> i & 1))
            continue;
        if (status == NUMBER_OK)
            surveyor->later_numbers |= UINT64_C(1) << i;
        else if (status != NUMBER_EMPTY)
            surveyor->first_words &= ~(UINT64_C(1) << i);
    }
}

static void count_width(struct surveyor *surveyor, size_t width)
{
    for (size_t i = 0; i < WIDTHS_MAX; i++) {
        if (surveyor->widths[i].rows == 0 || surveyor->widths[i].width == width) {
            surveyor->widths[i].width = width;
            surveyor->widths[i].rows++;
            return;
        }
    }
}

static bool has_value_or_gap(const struct surveyor *surveyor, const struct row *row, size_t column)
{
    if (column > row->count)
        return false;
    const struct field *field = &row->fields[column - 1];
    return field->size == 0 ||
           field_is_value(field, surveyor->cells, surveyor->survey->plan.dialect.delimiter);
}

static void take_body_row(struct surveyor *surveyor, const struct row *row)
{
    struct survey *survey = surveyor->survey;
    const struct plan *plan = &survey->plan;
    char delimiter = plan->dialect.delimiter;
    uint64_t number;
    if (!plan->headed)
        check_first_row(surveyor, row);
    if (survey->rows == 0)
        survey->has_border = text_bar_size(row->start, strlen(row->start)) > 0;
    if (survey->rows == 1)
        surveyor->second_line = row->line;
    count_width(surveyor, row->count);
    surveyor->fills_extra_field |= row->filled > plan->width;
    survey->whole_rows +=
        row->count >= plan->column &&
        status_of(&row->fields[plan->column - 1], surveyor->cells, delimiter) == NUMBER_OK;
    surveyor->quoted_rows += row->start[0] == '"';
    if (number_parse(row->fields[0].text, row->fields[0].size, (struct number_style){0}, 0,
                     &number) == NUMBER_OK &&
        (survey->rows == 0 ? number <= 1 : number == surveyor->next_number)) {
        surveyor->numbered_rows++;
        surveyor->next_number = number + 1;
    }
    survey->value_rows += has_value_or_gap(surveyor, row, plan->column);
    surveyor->shifted_value_rows += has_value_or_gap(surveyor, row, plan->column + 1);
    survey->rows++;
}

static bool take_row(void *context, const struct row *row)
{
    struct surveyor *surveyor = context;
    struct survey *survey = surveyor->survey;
    struct plan *plan = &survey->plan;
    survey->rows_in_quotes |= row_is_joined(row, plan, surveyor->cells, &surveyor->fitting_lines);
    plan->ruled |= row->kind == ROW_RULE && !surveyor->in_body;
    if (row->kind != ROW_FIELDS || row->count == 0)
        return true;
    survey->widest = row->count > survey->widest ? row->count : survey->widest;
    if (!surveyor->in_body) {
        bool is_heading =
            plan->by_name ? is_heading_by_name(surveyor, row) : is_heading_by_number(surveyor, row);
        surveyor->heading_rows += is_heading && row->start[0] != '#';
        if (is_heading && surveyor->heading_rows == 2 && surveyor->second_line == 0)
            surveyor->second_line = row->line;
        if (is_heading)
            return surveyor->heading_rows < HEADER_LINES_MAX;
        surveyor->in_body = true;
    }
    if (!row_is_comment(row, plan, surveyor->cells))
        take_body_row(surveyor, row);
    return true;
}

static size_t rows_of_width(const struct surveyor *surveyor, size_t width)
{
    for (size_t i = 0; i < WIDTHS_MAX; i++)
        if (surveyor->widths[i].width == width)
            return surveyor->widths[i].rows;
    return 0;
}

/* Of two that are as common, the wider. */
static size_t commonest_width(const struct surveyor *surveyor)
{
    size_t best = 0;
    for (size_t i = 0; i < WIDTHS_MAX; i++) {
        size_t rows = surveyor->widths[i].rows;
        size_t best_rows = rows_of_width(surveyor, best);
        if (rows > best_rows || (rows == best_rows && surveyor->widths[i].width > best))
            best = surveyor->widths[i].width;
    }
    return best;
}

/* R writes no name over its row names, and pandas prints none over its index. */
static void find_row_names(const struct surveyor *surveyor)
{
    struct survey *survey = surveyor->survey;
    struct plan *plan = &survey->plan;
    bool at_blanks = plan->dialect.parting == PARTING_BLANKS;
    if (!surveyor->fills_extra_field ||
        2 * rows_of_width(surveyor, plan->width + 1) <= survey->rows)
        return;
    plan->row_names_certain = (surveyor->quoted && surveyor->quoted_rows == survey->rows) ||
                              (at_blanks && surveyor->indented);
    plan->row_names = plan->row_names_certain || (surveyor->numbered_rows == survey->rows &&
                                                  (at_blanks || plan->dialect.delimiter == '\t'));
    plan->width += plan->row_names;
    if (plan->row_names && plan->by_name) {
        plan->column++;
        survey->value_rows = surveyor->shifted_value_rows;
    }
}

void survey_run(struct survey *survey, const struct cells *cells, struct input sample)
{
    struct problem problem = {0};
    struct surveyor surveyor = {.survey = survey, .cells = cells};
    struct plan *plan = &survey->plan;
    sample.problem = &problem;
    survey->result = rows_split(&sample, &plan->dialect, take_row, &surveyor);
    if (problem_is_unset(&problem))
        survey->result = ROWS_DONE;
    plan->usual_width = commonest_width(&surveyor);
    if (plan->headed)
        find_row_names(&surveyor);
    /* Any title has blanks in it, so words are a header only if some row has as many. */
    if (!plan->by_name && plan->dialect.parting == PARTING_BLANKS && survey->rows > 0 &&
        rows_of_width(&surveyor, plan->width) == 0)
        plan->headed = false;
    if (!plan->headed)
        plan->width = plan->usual_width;
    survey->even_rows = rows_of_width(&surveyor, plan->width);
    bool word_heads_numbers = (surveyor.first_words & surveyor.later_numbers) && survey->rows > 1;
    bool only_text = survey->rows == 0 && surveyor.heading_rows > 1;
    if (!plan->by_name && (word_heads_numbers || only_text))
        plan->body_line = surveyor.second_line;
}
