#include "client/formats/text/table.h"

#include <inttypes.h>
#include <string.h>
#include <strings.h>

#include "client/formats/text/dialect.h"

struct table {
    struct cells *cells;
    struct problem *problem;
    struct account *account;
    struct plan plan;
    uint64_t rows;
    uint64_t values, gaps;     /* Since the last footer: rows with a value, and lines without. */
    size_t characters;         /* Of every row so far if they are alike, or 0. */
    bool padded;               /* Its rows are filled up with blanks. */
    size_t fitting_lines;      /* For row_is_joined. */
    uint64_t total_line;       /* Of a total that only other summaries have followed. */
    struct occurrences hashed; /* Rows that start with #. */
};

static void doubt_row(const struct table *table, enum doubt doubt, const struct row *row)
{
    account_doubt(table->account, doubt, row->line, row->start, strlen(row->start));
}

static bool has_number(const struct table *table, const struct row *row)
{
    for (size_t i = 0; i < row->count; i++)
        if (field_is_value(&row->fields[i], table->cells, table->plan.dialect.delimiter))
            return true;
    return false;
}

static bool heading_may_be_data(const struct table *table, const struct row *row)
{
    const struct plan *plan = &table->plan;
    if (has_number(table, row) || (!plan->headed && row->count != plan->width && plan->width > 0))
        return true;
    if (row->count < plan->column)
        return false;
    const struct field *field = &row->fields[plan->column - 1];
    return number_may_be_mistyped(field->text, field->size, table->cells->use == CELLS_BITS);
}

/* A header that was found by name is sure, and no data stands above it. */
static void take_heading(struct table *table, const struct row *row)
{
    const struct plan *plan = &table->plan;
    account_skip(table->account, SKIP_HEADER, row->line);
    table->padded |= row->start[0] == ' ';
    table->characters = plan->dialect.parting == PARTING_GUTTERS ? row->characters : 0;
    if (!plan->by_name && heading_may_be_data(table, row))
        doubt_row(table, DOUBT_HEADER, row);
}

static void take_comment(const struct table *table, const struct row *row)
{
    const struct plan *plan = &table->plan;
    const struct field *first = &row->fields[0];
    bool hides_value = plan->column == 1 && row->count == plan->width && first->size > 1 &&
                       first->text[first->size - 1] >= '0' && first->text[first->size - 1] <= '9';
    account_skip(table->account, SKIP_COMMENT, row->line);
    bool is_wide_row = plan->width > 1 && row->count > plan->width && row->start[1] != ' ' &&
                       row->line >= plan->body_line && has_number(table, row);
    if (hides_value || is_wide_row || row_fits(row, plan, table->cells))
        doubt_row(table, DOUBT_COMMENT, row);
}

/* Some programs leave out empty cells at the end of a row, or add some, so not all is refused. */
static bool check_width(const struct table *table, const struct row *row)
{
    const struct plan *plan = &table->plan;
    if (row->count < plan->column)
        return PROBLEM(table->problem, "line %" PRIu64 " has no column %zu", row->line,
                       plan->column);
    if (row->count == plan->width || plan->width == 0)
        return true;
    if (plan->dialect.parting == PARTING_GUTTERS)
        return PROBLEM(table->problem, "line %" PRIu64 " is not aligned as the lines before it",
                       row->line);
    bool unusually_wide = row->count > plan->width && row->count != plan->usual_width;
    if (plan->headed && (row->filled > plan->width || (unusually_wide && plan->column > 1)))
        return PROBLEM(table->problem, "line %" PRIu64 " has %zu fields, but the header has %zu",
                       row->line, row->count, plan->width);
    doubt_row(table, DOUBT_ROW_WIDTH, row);
    return true;
}

static bool is_one_of(const struct field *field, const char *const *labels)
{
    size_t size = field->size - (field->size > 0 && field->text[field->size - 1] == ':');
    for (; *labels && size > 2; labels++)
        if (size == strlen(*labels) && strncasecmp(field->text, *labels, size) == 0)
            return true;
    return false;
}

static void note_summary(struct table *table, const struct row *row)
{
    static const char *const totals[] = {"total", "totals", "grand total", "sum", NULL};
    static const char *const others[] = {"subtotal", "average", "avg", "mean", "median", "count",
                                         "min",      "max",     "std", "all",  NULL};
    const struct field *label = row->fields;
    while (label->size == 0 && label < &row->fields[row->count - 1])
        label++;
    bool has_value = row->fields[table->plan.column - 1].size > 0;
    bool is_total = has_value && is_one_of(label, totals);
    if (is_total || (has_value && is_one_of(label, others)))
        doubt_row(table, DOUBT_SUMMARY, row);
    else if (has_value)
        table->total_line = 0;
    if (is_total && table->total_line == 0)
        table->total_line = row->line;
}

/* pandas heads columns with numbers: 0, 1, 2 if they have no names, or years in a pivot. */
static bool may_be_header(const struct table *table, const struct row *row)
{
    const struct field *field = &row->fields[table->plan.column - 1];
    bool is_year = field->size == 4 &&
                   (memcmp(field->text, "19", 2) == 0 || memcmp(field->text, "20", 2) == 0);
    bool after_name = table->plan.column > 1 && table->cells->use != CELLS_BITS &&
                      !field_is_value(&row->fields[0], table->cells, ',');
    return (row->count > 1 && row_numbers_columns(row, 0)) ||
           (after_name && (is_year || row_numbers_columns(row, row->count - 1)));
}

/* In a table that is padded to one length, a cut shows even in the last number. */
static void check_length(struct table *table, const struct row *row)
{
    table->padded |= row->start[0] == ' ' || table->plan.dialect.parting == PARTING_GUTTERS;
    if (table->padded && !row->ended && row->characters < table->characters)
        doubt_row(table, DOUBT_CUT, row);
    table->characters =
        table->rows == 0 || row->characters == table->characters ? row->characters : 0;
}

static bool take_data(struct table *table, const struct row *row)
{
    const struct plan *plan = &table->plan;
    if (!check_width(table, row))
        return false;
    check_length(table, row);
    if (table->rows++ == 0) {
        if (!plan->headed && may_be_header(table, row))
            doubt_row(table, DOUBT_NOT_HEADER, row);
        if (plan->row_names && !plan->row_names_certain)
            doubt_row(table, DOUBT_ROW_NAMES, row);
    }
    if (row->start[0] == '#')
        occurrences_add(&table->hashed, row->line, row->start, strlen(row->start));
    note_summary(table, row);
    const struct field *field = &row->fields[plan->column - 1];
    if (field->size > 0)
        table->values++;
    else
        table->gaps++;
    return table->cells->take(
        table->cells, &(struct cell){field->text, field->size, row->line, plan->dialect.delimiter});
}

static bool take_row(void *context, const struct row *row)
{
    struct table *table = context;
    const struct plan *plan = &table->plan;
    if (row_is_joined(row, plan, table->cells, &table->fitting_lines)) {
        if (!dialect_is_usually_quoted(&plan->dialect))
            return PROBLEM(table->problem,
                           "line %" PRIu64 " looks like a row, but a quote before it is open",
                           row->line);
        doubt_row(table, DOUBT_IN_QUOTES, row);
    }
    switch (row->kind) {
    case ROW_BLANK:
        account_skip(table->account, SKIP_BLANK, row->line);
        table->gaps++;
        return true;
    case ROW_RULE:
        account_skip(table->account, SKIP_RULE, row->line);
        if (table->rows > 0 && !plan->ruled)
            doubt_row(table, DOUBT_RULE, row);
        return true;
    case ROW_FOOTER:
        account_skip(table->account, SKIP_FOOTER, row->line);
        footer_check(row->stated_rows, table->values, table->gaps, row->line, table->problem);
        table->values = table->gaps = 0;
        return true;
    case ROW_IN_QUOTES:
        return true;
    case ROW_FIELDS:
        break;
    }
    bool is_named_header = plan->by_name && row->line + 1 == plan->body_line;
    if (is_named_header && row->start[0] != '#' && row->count > plan->width)
        table->plan.width = row->count; /* It is longer than the sample. */
    if (row->count > 0 && !is_named_header && row_is_comment(row, plan, table->cells))
        take_comment(table, row);
    else if (row->line < plan->body_line || plan->column == 0)
        take_heading(table, row);
    else
        return take_data(table, row);
    return true;
}

bool table_read(struct cells *cells, struct input sample)
{
    struct reading *reading = cells->reading;
    struct table table = {.cells = cells, .problem = reading->problem, .account = reading->account};
    const struct plan *plan = &table.plan;
    if (!dialect_choose(cells, sample, &table.plan))
        return false;
    if (plan->column == 0 && sample.end != reading->input->end)
        return PROBLEM(table.problem, "no header is among its first lines");
    if (plan->width > 1)
        account_shape(table.account, "column %zu of %zu in a table with %s", plan->column,
                      plan->width, dialect_name(&plan->dialect));
    else
        account_shape(table.account, "a table of one column");
    if (rows_split(reading->input, &plan->dialect, take_row, &table) != ROWS_DONE)
        return false;
    if (table.hashed.count > 0 && table.hashed.count < table.rows)
        table.account->doubts[DOUBT_NOT_COMMENT] = table.hashed;
    return table.total_line == 0 ||
           PROBLEM(table.problem,
                   "line %" PRIu64 ": the table seems to end with a total; remove it",
                   table.total_line);
}
