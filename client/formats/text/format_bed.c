/* `bed`: half-open intervals on one chromosome, in any order and perhaps overlapping. */
#include <inttypes.h>
#include <string.h>

#include "client/formats/format.h"
#include "client/formats/sorter.h"
#include "client/formats/text/column.h"
#include "client/formats/text/preamble.h"

enum {
    LINE_BYTES_MAX = 64 << 10, /* Only the start of a longer line is looked at. */
    HEADER_LINES_MAX = 20,
    CHROM_BYTES_MAX = 255,
};

struct field {
    const char *text;
    size_t size;
};

struct row {
    size_t count;
    bool indented; /* Its first field is empty. */
    struct field fields[3];
    enum number_status status[3];
    uint64_t values[3];
};

static bool field_is(struct field field, const char *text)
{
    return field.size == strlen(text) && memcmp(field.text, text, field.size) == 0;
}

/* Blanks part fields in any case, since BED allows them; `delimiter` is for a spreadsheet's CSV. */
static struct row split(const uint8_t *line, size_t size, char delimiter, struct number_style style)
{
    const char *at = (const char *)line;
    const char *end = at + size;
    struct row row = {0};
    if (!memchr(line, delimiter, size))
        delimiter = memchr(line, '\t', size) ? '\t' : ' ';
    row.indented = size > 0 && *at == delimiter && delimiter != ' ';
    for (; at < end && row.count < 3; at += at < end) {
        const char *start = at;
        for (bool quoted = false; at < end && (quoted || *at != delimiter); at++)
            quoted ^= *at == '"';
        struct field *field = &row.fields[row.count];
        *field = (struct field){start, (size_t)(at - start)};
        number_trim(&field->text, &field->size);
        row.status[row.count] =
            number_parse(field->text, field->size, style, delimiter, &row.values[row.count]);
        row.count += field->size > 0 || (row.count > 0 && delimiter != ' ' && delimiter != '\t');
    }
    return row;
}

static bool starts_with_word(struct field field, const char *word)
{
    size_t size = strlen(word);
    return field.size >= size && memcmp(field.text, word, size) == 0 &&
           (field.size == size || field.text[size] == ' ');
}

static bool is_directive(const struct row *row)
{
    return row->count > 0 && (starts_with_word(row->fields[0], "track") ||
                              starts_with_word(row->fields[0], "browser"));
}

static bool is_remark(const struct row *row)
{
    return row->count == 0 || row->fields[0].text[0] == '#' || is_directive(row);
}

static bool is_interval(const struct row *row)
{
    return row->count == 3 && row->status[1] == NUMBER_OK && row->status[2] == NUMBER_OK;
}

/* A track line or a name such as chr1 tells. So do rows of exactly one name and an interval. */
bool bed_is_next(struct input *input)
{
    size_t size = input_peek(input, PREAMBLE_SAMPLE_BYTES);
    char delimiter = column_delimiter(input->at, size);
    struct field name = {0};
    bool alike = delimiter == '\t';
    for (size_t at = 0, next, lines = 0; at < size && lines < HEADER_LINES_MAX; at += next) {
        const uint8_t *line = input->at + at;
        size_t length = line_size(line, size - at, &next);
        struct row row = split(line, length, delimiter, (struct number_style){0});
        if (is_directive(&row) && memchr(line, '=', length))
            return true;
        if (is_remark(&row))
            continue;
        struct field first = row.fields[0];
        if (is_interval(&row) && first.size > 3 && memcmp(first.text, "chr", 3) == 0)
            return true;
        name = lines++ ? name : first;
        alike &= is_interval(&row) && row.status[0] == NUMBER_WORD &&
                 row.values[1] < row.values[2] &&
                 row.fields[2].text + row.fields[2].size == (const char *)line + length &&
                 first.size == name.size && memcmp(first.text, name.text, name.size) == 0;
    }
    return alike && name.size > 0;
}

struct bed {
    struct sorter sorter;
    uint64_t line;
    size_t header_lines;
    bool header_indented;
    uint64_t rows, taken;
    char first_chrom[CHROM_BYTES_MAX + 1];
};

static bool check_row(const struct bed *bed, const struct row *row)
{
    struct problem *problem = bed->sorter.reading->problem;
    if (row->count < 3)
        return PROBLEM(problem, "line %" PRIu64 ": expected a chromosome, a start and an end",
                       bed->line);
    for (size_t i = 1; i < 3; i++)
        if (row->status[i] != NUMBER_OK)
            return number_refuse(row->status[i], row->fields[i].text, row->fields[i].size,
                                 bed->line, problem);
    return row->values[1] <= row->values[2] ||
           PROBLEM(problem,
                   "line %" PRIu64 ": the interval starts at %" PRIu64
                   ", after its end at %" PRIu64,
                   bed->line, row->values[1], row->values[2]);
}

static bool is_header(const struct row *row)
{
    bool numbers = false;
    for (size_t i = 1; i < row->count; i++)
        numbers |= row->status[i] != NUMBER_WORD && row->status[i] != NUMBER_EMPTY;
    /* A title may have a number in it, but hardly after a word that has one too, as chr1 does. */
    struct field first = row->fields[0];
    bool names_chrom = first.size >= 3 && memcmp(first.text, "chr", 3) == 0;
    return row->status[0] == NUMBER_WORD &&
           (!numbers || (!names_chrom && row->status[1] == NUMBER_WORD));
}

static bool take_row(struct bed *bed, const struct row *row)
{
    struct reading *reading = bed->sorter.reading;
    const char *wanted = reading->options->chrom;
    struct field chrom = row->fields[0];
    if (is_remark(row))
        return true;
    if (bed->rows == 0 && is_header(row) && bed->header_lines++ < HEADER_LINES_MAX) {
        bed->header_indented = row->indented;
        return true;
    }
    if (bed->header_indented && !row->indented)
        return PROBLEM(reading->problem,
                       "line %" PRIu64
                       ": the first column has no header; save the table without its index",
                       bed->line);
    if (!check_row(bed, row))
        return false;
    if (bed->rows++ == 0)
        memcpy(bed->first_chrom, chrom.text,
               chrom.size < CHROM_BYTES_MAX ? chrom.size : CHROM_BYTES_MAX);
    if (!field_is(chrom, wanted ? wanted : bed->first_chrom))
        return wanted ||
               PROBLEM(reading->problem,
                       "line %" PRIu64 ": both %s and %s are in the file; choose one with --chrom",
                       bed->line, excerpt_of(bed->first_chrom, strlen(bed->first_chrom)).text,
                       excerpt_of(chrom.text, chrom.size).text);
    bed->taken++;
    return (row->values[2] == 0 ||
            reading_check_position(reading, row->values[2] - 1, bed->line)) &&
           sorter_add(&bed->sorter, row->values[1], row->values[2]);
}

static bool read_rows(struct bed *bed)
{
    struct reading *reading = bed->sorter.reading;
    struct input *input = reading->input;
    size_t size = input_peek(input, PREAMBLE_SAMPLE_BYTES);
    char delimiter = column_delimiter(input->at, size);
    bool continued = false;
    for (size_t next; (size = input_peek(input, LINE_BYTES_MAX + 2)) > 0; input->at += next) {
        size_t length = line_size(input->at, size, &next);
        bool cut = length > LINE_BYTES_MAX;
        if (cut)
            next = length = LINE_BYTES_MAX;
        struct row row = split(input->at, length, delimiter, reading->options->style);
        bed->line += !continued;
        if (!continued && !take_row(bed, &row))
            return false;
        continued = cut;
    }
    return problem_free(reading->problem);
}

static bool check_found(const struct bed *bed)
{
    const struct reading *reading = bed->sorter.reading;
    struct excerpt first = excerpt_of(bed->first_chrom, strlen(bed->first_chrom));
    if (bed->rows == 0 && bed->header_lines > 1)
        return PROBLEM(reading->problem, "no line has a chromosome, a start and an end");
    if (bed->rows == 0 || bed->taken > 0)
        return true;
    if (!reading->options->has_length)
        return PROBLEM(reading->problem,
                       "no interval is on %s (the first is on %s); give --length if that is right",
                       reading->options->chrom, first.text);
    problem_warn(reading->problem, "no interval is on %s (the first is on %s)",
                 reading->options->chrom, first.text);
    return true;
}

static bool read_bed(struct reading *reading)
{
    struct bed bed = {.sorter = {.reading = reading}};
    bool read = read_rows(&bed) && check_found(&bed) && sorter_finish(&bed.sorter);
    sorter_free(&bed.sorter);
    return read;
}

static bool write_start(struct writing *writing)
{
    const char *chrom = writing->chrom;
    struct row row = {.count = 1, .fields = {{chrom, strlen(chrom)}}};
    return (chrom[0] && !strpbrk(chrom, " \t\r\n\"'") && !is_remark(&row)) ||
           PROBLEM(writing->output.problem, "\"%s\" cannot name a chromosome in BED; give --chrom",
                   chrom);
}

static bool write_ones(struct writing *writing, uint64_t start, uint64_t end)
{
    struct output *output = &writing->output;
    return output_write(output, writing->chrom, strlen(writing->chrom)) &&
           output_write(output, "\t", 1) && output_decimal(output, start, '\t') &&
           output_decimal(output, end, '\n');
}

const struct format format_bed = {.name = "bed",
                                  .extension = ".bed",
                                  .is_text = true,
                                  .read = read_bed,
                                  .write_start = write_start,
                                  .write_ones = write_ones};
