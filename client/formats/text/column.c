#include "client/formats/text/column.h"

#include <csv.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "client/formats/text/preamble.h"

enum {
    HEADER_ROWS_MAX = 20,
    SAMPLE_LINES = 200,
    FIELD_BYTES_MAX = 64 << 20,
};

struct table {
    struct reading *reading;
    bool (*take)(void *context, const struct cell *cell);
    void *context;
    char delimiter;
    bool by_name;
    size_t column; /* From 1; 0 until the name is found. */
    size_t width;  /* Of the header; 0 without one. */
    size_t rows_passed;
    bool in_data;
    bool failed;
    uint64_t line;
    uint64_t total_line; /* Of the last row, if that is labelled as a total. */

    /* For a column given by number, the first row waits until the second shows whether it is a
     * header. */
    bool holding;
    struct cell held;
    char held_text[WORD_BYTES_MAX];
    uint64_t held_names;
    uint64_t rows_taken;

    /* The row at hand. */
    uint64_t name_fields, number_fields; /* A bit for each of the first 64. */
    bool has_content;                    /* It is more than a rule or a count of rows. */
    size_t fields, filled;               /* All so far, and up to the last that is not empty. */
    size_t named;                        /* The field that has the name. */
    bool named_twice, comment, total;
    char text[WORD_BYTES_MAX];
    size_t size;
    char names[200]; /* Of the first widest row, for a message. */
    char row_names[200];
    size_t names_width;
};

char column_delimiter(const uint8_t *sample, size_t size)
{
    static const char candidates[] = "\t;,|";
    size_t lines_with[sizeof candidates] = {0};
    size_t lines = 0;
    bool quoted = false;
    for (size_t at = 0, next; at < size && lines < SAMPLE_LINES; at += next) {
        size_t length = line_size(sample + at, size - at, &next);
        bool seen[sizeof candidates] = {false};
        if (length == 5 && strncasecmp((const char *)sample + at, "sep=", 4) == 0)
            return (char)sample[at + 4];
        if (length == 0 || (!quoted && sample[at] == '#'))
            continue;
        lines += !quoted;
        for (const uint8_t *byte = sample + at; byte < sample + at + length; byte++) {
            const char *found = memchr(candidates, *byte, sizeof candidates - 1);
            quoted ^= *byte == '"';
            if (found && !quoted)
                seen[found - candidates] = true;
        }
        for (size_t i = 0; i < sizeof candidates; i++)
            lines_with[i] += seen[i];
    }
    for (size_t i = 0; candidates[i]; i++)
        if (2 * lines_with[i] > lines ||
            (lines_with[i] > 1 && lines < HEADER_ROWS_MAX && 4 * lines_with[i] > lines))
            return candidates[i];
    return ' ';
}

/* No line of the sample has more fields than this. */
static size_t widest_line(const uint8_t *sample, size_t size, char delimiter)
{
    size_t widest = 1;
    for (size_t at = 0, fields = 1; at < size; at++) {
        fields = sample[at] == '\n' ? 1 : fields + (sample[at] == (uint8_t)delimiter);
        widest = fields > widest ? fields : widest;
    }
    return widest;
}

static void note_name(struct table *table, const char *text, size_t size)
{
    const char *wanted = table->reading->options->column;
    if (size == strlen(wanted) && strncasecmp(text, wanted, size) == 0) {
        table->named_twice |= table->named > 0;
        table->named = table->fields;
    }
    size_t used = table->fields == 1 ? 0 : strlen(table->row_names);
    snprintf(table->row_names + used, sizeof table->row_names - used, "%s\"%s\"", used ? ", " : "",
             excerpt_of(text, size).text);
}

static bool labels_total(const char *text, size_t size)
{
    static const char *const labels[] = {"total", "totals", "grand total", "sum"};
    size -= size > 0 && text[size - 1] == ':';
    for (size_t i = 0; i < sizeof labels / sizeof *labels; i++)
        if (size == strlen(labels[i]) && strncasecmp(text, labels[i], size) == 0)
            return true;
    return false;
}

/* The dashes under a header, or the "(2 rows)" after a table, as psql and PowerShell print them. */
static bool is_decoration(const char *text, size_t size)
{
    size_t dashes = 0;
    while (dashes < size && (text[dashes] == '-' || text[dashes] == '+'))
        dashes++;
    return (dashes == size && size > 1) ||
           (size > 6 && text[0] == '(' && text[size - 1] == ')' && memmem(text, size, " row", 4));
}

static void note_kind(struct table *table, const char *text, size_t size)
{
    uint64_t value;
    enum number_status status =
        number_parse(text, size, table->reading->options->style, table->delimiter, &value);
    uint64_t bit = UINT64_C(1) << (table->fields - 1) % 64;
    table->number_fields |= status == NUMBER_OK ? bit : 0;
    table->name_fields |=
        status == NUMBER_WORD || (status == NUMBER_EMPTY && table->fields == 1) ? bit : 0;
}

static void on_field(void *bytes, size_t size, void *context)
{
    struct table *table = context;
    const char *text = bytes ? bytes : "";
    if (table->delimiter == ' ' && size == 0)
        return;
    if (++table->fields == 1 && size > 0 && text[0] == '#' && !table->in_data) {
        table->comment = true; /* Unless it turns out to be the header. */
        text++;
        size--;
    }
    table->comment |=
        table->fields == 1 && size > 0 && text[0] == '#' && (size == 1 || text[1] == ' ');
    if (!table->in_data || (size > 0 && (uint8_t)text[0] > '~'))
        number_trim(&text, &size);
    if (size > 0 && text[0] != '\x1a')
        table->filled = table->fields;
    table->has_content |= size > 0 && !is_decoration(text, size);
    if (!table->by_name && table->rows_taken < 2)
        note_kind(table, text, size);
    table->total |= table->fields == 1 && labels_total(text, size);
    if (table->by_name && !table->in_data)
        note_name(table, text, size);
    if (table->fields == table->column) {
        table->size = size < sizeof table->text ? size : sizeof table->text;
        memcpy(table->text, text, table->size);
    }
}

static bool no_such_column(const struct table *table)
{
    return PROBLEM(table->reading->problem,
                   "no column is named \"%s\"; the header seems to have %s",
                   table->reading->options->column, table->names_width ? table->names : "nothing");
}

static bool look_for_name(struct table *table)
{
    if (table->named_twice)
        return PROBLEM(table->reading->problem,
                       "line %" PRIu64 ": two columns are named \"%s\"; give --column a number",
                       table->line, table->reading->options->column);
    table->column = table->named;
    table->in_data = table->named > 0;
    table->width = table->fields;
    if (table->filled > table->names_width && !table->comment) {
        table->names_width = table->filled;
        memcpy(table->names, table->row_names, sizeof table->names);
    }
    return table->in_data || table->comment || ++table->rows_passed < HEADER_ROWS_MAX ||
           no_such_column(table);
}

/* For a column given by number: whether this row still belongs to the title or the header. */
static bool is_above_data(struct table *table)
{
    uint64_t value;
    enum number_status status = number_parse(
        table->text, table->size, table->reading->options->style, table->delimiter, &value);
    bool is_name = status == NUMBER_WORD && truth_of(table->text, table->size) < 0;
    if (table->rows_passed++ >= HEADER_ROWS_MAX ||
        !(is_name || (status == NUMBER_EMPTY && table->filled < table->column)))
        return false;
    if (table->fields >= table->column && (!is_name || table->width > 0))
        problem_warn(table->reading->problem, "line %" PRIu64 " is taken for a title or a header",
                     table->line);
    table->width = is_name && table->filled > 1 ? table->fields : 0;
    return true;
}

static bool release_held(struct table *table, bool is_header)
{
    bool holding = table->holding;
    table->holding = false;
    if (holding && is_header)
        problem_warn(table->reading->problem, "line %" PRIu64 " is taken for a header",
                     table->held.line);
    return !holding || is_header || table->take(table->context, &table->held);
}

static bool take_cell(struct table *table)
{
    struct cell cell = {table->text, table->size, table->line, table->delimiter};
    if (table->rows_taken++ > 0 || table->by_name || table->width > 0)
        return release_held(table, table->held_names & table->number_fields) &&
               table->take(table->context, &cell);
    table->holding = true;
    table->held = cell;
    table->held.text = memcpy(table->held_text, cell.text, cell.size);
    table->held_names = table->name_fields;
    return true;
}

static bool take_row(struct table *table)
{
    struct problem *problem = table->reading->problem;
    bool empty_cell =
        table->in_data && table->width == 1 && table->fields == 1 && table->filled == 0;
    if ((table->filled == 0 || !table->has_content) && !empty_cell)
        return true;
    if (table->by_name && !table->in_data)
        return look_for_name(table);
    if (table->comment || (!table->in_data && is_above_data(table)))
        return true;
    table->in_data = true;
    table->total_line = table->total && table->size > 0 ? table->line : 0;
    if (table->fields < table->column)
        return PROBLEM(problem, "line %" PRIu64 " has no column %zu", table->line, table->column);
    if (table->width > 0 && table->filled > table->width)
        return PROBLEM(problem, "line %" PRIu64 " has %zu fields, but the header has %zu",
                       table->line, table->filled, table->width);
    return take_cell(table);
}

static void on_row_end(int terminator, void *context)
{
    (void)terminator;
    struct table *table = context;
    table->failed = table->failed || !take_row(table);
    table->fields = table->filled = table->named = table->size = 0;
    table->named_twice = table->comment = table->total = table->has_content = false;
    table->name_fields = table->number_fields = 0;
}

static int is_never_space(unsigned char byte)
{
    (void)byte;
    return 0;
}

/* Feeds the parser line by line, so that the line's number is known in the callbacks. */
static bool parse(struct table *table, struct csv_parser *parser)
{
    struct input *input = table->reading->input;
    bool after_return = false;
    for (size_t size, next; !table->failed && (size = input_peek(input, 1)) > 0;
         input->at += next) {
        size_t length = line_size(input->at, size, &next);
        if (csv_parse(parser, input->at, next, on_field, on_row_end, table) != next ||
            csv_get_buffer_size(parser) > FIELD_BYTES_MAX)
            return PROBLEM(input->problem,
                           "line %" PRIu64 ": a field is too long; is a quote left open?",
                           table->line);
        table->line += next > length && !(after_return && length == 0 && input->at[0] == '\n');
        after_return = input->at[next - 1] == '\r';
    }
    if (table->failed || !problem_free(input->problem))
        return false;
    /* Only now be strict: a stray quote is harmless, but an open one has swallowed rows. */
    csv_set_opts(parser, CSV_STRICT | CSV_STRICT_FINI);
    if (csv_fini(parser, on_field, on_row_end, table) != 0)
        return PROBLEM(input->problem, "line %" PRIu64 ": the file ends inside quotes",
                       table->line);
    table->failed = table->failed || !release_held(table, false);
    if (table->total_line > 0)
        return PROBLEM(input->problem,
                       "line %" PRIu64 ": the last row seems to be a total; remove it",
                       table->total_line);
    if (table->failed || table->in_data || table->rows_passed == 0)
        return !table->failed;
    if (table->by_name)
        return no_such_column(table);
    return (table->rows_passed == 1 && table->width > 0) ||
           PROBLEM(input->problem, "column %zu has no numbers", table->column);
}

bool column_read(struct reading *reading, bool (*take)(void *context, const struct cell *cell),
                 void *context)
{
    const char *column = reading->options->column;
    size_t size = input_peek(reading->input, PREAMBLE_SAMPLE_BYTES);
    struct table table = {.reading = reading,
                          .take = take,
                          .context = context,
                          .delimiter = column_delimiter(reading->input->at, size),
                          .by_name = column[strspn(column, "0123456789")] != '\0',
                          .line = 1};
    /* A number beyond the last column can only be a name, such as a year. */
    table.by_name |=
        strtoul(column, NULL, 10) > widest_line(reading->input->at, size, table.delimiter);
    table.column = table.by_name ? 0 : strtoul(column, NULL, 10);
    if (!table.by_name && table.column == 0)
        return PROBLEM(reading->problem, "--column takes a name, or a number from 1");
    /* Blanks do not part a table that has none, or a name with one in it. */
    if (table.delimiter == ' ' &&
        (strchr(column, ' ') || widest_line(reading->input->at, size, ' ') == 1))
        table.delimiter = '\t';
    struct csv_parser parser;
    csv_init(&parser, 0);
    csv_set_delim(&parser, (unsigned char)table.delimiter);
    csv_set_blk_size(&parser, 64 << 10);
    if (table.delimiter == ' ')
        csv_set_space_func(&parser, is_never_space);
    bool parsed = parse(&table, &parser);
    csv_free(&parser);
    return parsed;
}
