#include "client/formats/text/rows.h"

#include <csv.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

enum {
    FIELDS_MAX = 1 << 20,
    FIELD_BYTES_MAX = 64 << 20,
};

struct splitter {
    const struct dialect *dialect;
    struct problem *problem;
    bool (*take)(void *context, const struct row *row);
    void *context;
    struct row row;
    struct row in_quotes;
    struct csv_parser parser;
    size_t bar_places[SPANS_MAX]; /* In the first row of a drawn table. */
    size_t bar_count;
    bool mid_row; /* The parser has a part of `row`. */
};

static void add_field(struct splitter *splitter, struct row *row, const char *text, size_t size)
{
    if (row->count == row->capacity) {
        size_t capacity = row->capacity ? 2 * row->capacity : 16;
        struct field *fields =
            capacity <= FIELDS_MAX ? realloc(row->fields, capacity * sizeof *fields) : NULL;
        if (!fields) {
            problem_set(splitter->problem, "line %" PRIu64 " has too many fields", row->line);
            return;
        }
        row->fields = fields;
        row->capacity = capacity;
    }
    number_trim(&text, &size);
    struct field *field = &row->fields[row->count++];
    field->size = size < sizeof field->text ? size : sizeof field->text;
    memcpy(field->text, text, field->size);
    row->filled = size > 0 ? row->count : row->filled;
}

static void begin_row(struct row *row, struct line line)
{
    size_t size = line.size < sizeof row->start ? line.size : sizeof row->start - 1;
    memcpy(row->start, line.text, size);
    row->start[size] = '\0';
    row->line = line.number;
    row->count = row->filled = row->characters = 0;
    for (size_t at = 0; at < line.size; at++)
        row->characters += starts_character(line.text[at]);
    row->kind = ROW_FIELDS;
    if (line.cut)
        return;
    if (text_is_blank(line.text, line.size))
        row->kind = ROW_BLANK;
    else if (text_is_rule(line.text, line.size))
        row->kind = ROW_RULE;
    else if (text_is_footer(line.text, line.size, &row->stated_rows))
        row->kind = ROW_FOOTER;
}

static bool give_row(struct splitter *splitter, struct line last)
{
    struct row *row = &splitter->row;
    row->ended = last.ended;
    if (row->kind == ROW_FIELDS && row->filled == 0 && row->count > 1)
        row->kind = ROW_BLANK;
    return problem_is_unset(splitter->problem) && splitter->take(splitter->context, row);
}

static void split_plainly(struct splitter *splitter, struct row *row, struct line line)
{
    const char *end = line.text + line.size;
    for (const char *at = line.text;;) {
        const char *stop = memchr(at, splitter->dialect->delimiter, (size_t)(end - at));
        add_field(splitter, row, at, (size_t)((stop ? stop : end) - at));
        if (!stop)
            return;
        at = stop + 1;
    }
}

static bool is_blank(char byte)
{
    return byte == ' ' || byte == '\t';
}

static bool refuse_quote(const struct splitter *splitter, uint64_t line)
{
    return PROBLEM(splitter->problem,
                   "line %" PRIu64 ": a field starts with a quote but does not end with one", line);
}

/* Inside quotes, R writes a quote as \" and others write it twice. */
static bool split_at_blanks(struct splitter *splitter, struct line line)
{
    const char *text = line.text;
    for (size_t at = 0; at < line.size; at++) {
        if (is_blank(text[at]))
            continue;
        size_t start = at;
        bool quoted = splitter->dialect->quotes && text[at] == '"' && text[0] != '#';
        bool open = quoted;
        for (at++; at < line.size && (open || !is_blank(text[at])); at++) {
            if (open && text[at] == '\\' && at + 1 < line.size && text[at + 1] == '"')
                at++;
            else
                open ^= quoted && text[at] == '"';
        }
        if (open || (quoted && text[at - 1] != '"'))
            return refuse_quote(splitter, line.number);
        add_field(splitter, &splitter->row, text + start, at - start);
    }
    return true;
}

/* Markdown escapes a bar that is text. */
static size_t bar_size_at(struct line line, size_t at)
{
    return at > 0 && line.text[at - 1] == '\\' ? 0 : text_bar_size(line.text + at, line.size - at);
}

/* Whether the line has a bar under each bar of the first row. Any others are then text. */
static bool is_aligned_with_first(struct splitter *splitter, struct line line)
{
    bool is_first = splitter->bar_count == 0;
    size_t found = 0;
    for (size_t at = 0, place = 0; at < line.size && found < SPANS_MAX;
         place += starts_character(line.text[at++])) {
        if (bar_size_at(line, at) == 0)
            continue;
        if (is_first)
            splitter->bar_places[splitter->bar_count++] = place;
        found += found < splitter->bar_count && splitter->bar_places[found] == place;
    }
    return found == splitter->bar_count && found < SPANS_MAX;
}

/* A bar at the very start is a border, and then so is one at the end. */
static void split_at_bars(struct splitter *splitter, struct line line)
{
    bool has_border = bar_size_at(line, 0) > 0;
    bool aligned = is_aligned_with_first(splitter, line);
    size_t start = 0;
    for (size_t at = 0, place = 0, bars = 0; at < line.size;
         place += starts_character(line.text[at++])) {
        size_t size = bar_size_at(line, at);
        if (size == 0)
            continue;
        bool is_under_bar = bars < splitter->bar_count && splitter->bar_places[bars] == place;
        if (aligned && !is_under_bar)
            continue;
        if (at > 0)
            add_field(splitter, &splitter->row, line.text + start, at - start);
        start = at + size;
        bars++;
    }
    if (!has_border || (aligned && !text_is_blank(line.text + start, line.size - start)))
        add_field(splitter, &splitter->row, line.text + start, line.size - start);
    else if (!text_is_blank(line.text + start, line.size - start))
        problem_set(splitter->problem, "line %" PRIu64 " has no bar at its end; was it cut short?",
                    line.number);
}

static void split_at_gutters(struct splitter *splitter, struct line line)
{
    const struct spans *spans = &splitter->dialect->spans;
    size_t starts[SPANS_MAX] = {0};
    size_t ends[SPANS_MAX] = {0};
    for (size_t at = 0, place = 0; at < line.size; at++, place++) {
        size_t start = at;
        size_t start_place = place;
        for (; at < line.size && line.text[at] != ' '; at++)
            place += starts_character(line.text[at]);
        if (at == start)
            continue;
        size_t span = gutters_span_of(spans, start_place, place);
        if (span == SPANS_MAX) { /* A title or a comment may lie across; a row is then too short. */
            add_field(splitter, &splitter->row, line.text, line.size);
            return;
        }
        starts[span] = ends[span] ? starts[span] : start;
        ends[span] = at;
    }
    for (size_t span = 0; span < spans->count; span++)
        add_field(splitter, &splitter->row, line.text + starts[span], ends[span] - starts[span]);
}

static bool split_line(struct splitter *splitter, struct line line)
{
    if (line.cut)
        return PROBLEM(splitter->problem, "line %" PRIu64 " is too long", line.number);
    switch (splitter->dialect->parting) {
    case PARTING_BLANKS:
        return split_at_blanks(splitter, line);
    case PARTING_GUTTERS:
        split_at_gutters(splitter, line);
        return true;
    case PARTING_BARS:
        split_at_bars(splitter, line);
        return true;
    default:
        split_plainly(splitter, &splitter->row, line);
        return true;
    }
}

static void on_field(void *text, size_t size, void *context)
{
    struct splitter *splitter = context;
    add_field(splitter, &splitter->row, text ? text : "", size);
}

static void on_row_end(int terminator, void *context)
{
    (void)terminator;
    ((struct splitter *)context)->mid_row = false;
}

static bool feed(struct splitter *splitter, const char *text, size_t size, unsigned char options)
{
    csv_set_opts(&splitter->parser, options);
    return csv_parse(&splitter->parser, text, size, on_field, on_row_end, splitter) == size;
}

/* The parser is strict but for the quotes themselves. So a quote inside a plain field, as in
 * 5" nail, is text, while text after a closing quote is an error. */
static bool parse_line(struct splitter *splitter, struct line line)
{
    const char *end = line.text + line.size;
    bool sound = true;
    splitter->mid_row = true;
    for (const char *at = line.text; sound && at < end;) {
        const char *quote = memchr(at, '"', (size_t)(end - at));
        sound = feed(splitter, at, (size_t)((quote ? quote : end) - at), CSV_STRICT) &&
                (!quote || feed(splitter, quote, 1, 0));
        at = quote ? quote + 1 : end;
    }
    if (!sound || (!line.cut && !feed(splitter, "\n", 1, CSV_STRICT)))
        return csv_error(&splitter->parser) == CSV_EPARSE
                   ? refuse_quote(splitter, splitter->row.line)
                   : PROBLEM(splitter->problem, "out of memory");
    return csv_get_buffer_size(&splitter->parser) <= FIELD_BYTES_MAX ||
           PROBLEM(splitter->problem,
                   "line %" PRIu64 ": a field is too long; is a quote left open?",
                   splitter->row.line);
}

static bool give_line_in_quotes(struct splitter *splitter, struct line line)
{
    struct row *row = &splitter->in_quotes;
    begin_row(row, line);
    row->kind = ROW_IN_QUOTES;
    split_plainly(splitter, row, line);
    return splitter->take(splitter->context, row);
}

static bool take_line(struct splitter *splitter, struct line line)
{
    const struct dialect *dialect = splitter->dialect;
    bool starts_row = !splitter->mid_row;
    if (starts_row)
        begin_row(&splitter->row, line);
    if (splitter->row.kind != ROW_FIELDS)
        return give_row(splitter, line);
    if (dialect->parting != PARTING_DELIMITER || !dialect->quotes)
        return split_line(splitter, line) && give_row(splitter, line);
    if (!parse_line(splitter, line))
        return false;
    bool is_one_of_several = (!starts_row || splitter->mid_row) && !line.cut && !line.continued;
    return (!is_one_of_several || give_line_in_quotes(splitter, line)) &&
           (splitter->mid_row || give_row(splitter, line));
}

static int is_never_space(unsigned char byte)
{
    (void)byte;
    return 0;
}

enum rows_result rows_split(struct input *input, const struct dialect *dialect,
                            bool (*take)(void *context, const struct row *row), void *context)
{
    struct splitter splitter = {
        .dialect = dialect, .problem = input->problem, .take = take, .context = context};
    csv_init(&splitter.parser, 0);
    csv_set_delim(&splitter.parser, (unsigned char)dialect->delimiter);
    csv_set_blk_size(&splitter.parser, 64 << 10);
    if (dialect->delimiter == ' ')
        csv_set_space_func(&splitter.parser, is_never_space);
    bool going = true;
    for (struct line line = {0}; going && line_next(input, &line);)
        going = take_line(&splitter, line);
    csv_free(&splitter.parser);
    free(splitter.row.fields);
    free(splitter.in_quotes.fields);
    if (!going || !problem_is_unset(input->problem))
        return ROWS_STOPPED;
    if (splitter.mid_row)
        problem_set(input->problem,
                    "line %" PRIu64 ": quotes open here, and the file ends inside them",
                    splitter.row.line);
    return splitter.mid_row ? ROWS_QUOTE_OPEN : ROWS_DONE;
}
