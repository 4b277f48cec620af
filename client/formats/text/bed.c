#include "client/formats/text/bed.h"

#include <ctype.h>
#include <inttypes.h>
#include <string.h>
#include <strings.h>

#include "client/formats/format.h"
#include "client/formats/text/integers.h"

#define FIELDS_MAX 5 /* Enough to tell bedGraph's four from more. */

struct fields {
    size_t count;
    struct cell cells[FIELDS_MAX];
    enum number_status status[FIELDS_MAX];
    uint64_t values[FIELDS_MAX];
};

/* A space as the delimiter stands for any run of blanks. */
static struct fields split_at(struct line line, char delimiter, struct number_style style)
{
    bool at_blanks = delimiter == ' ';
    const char *end = line.text + line.size;
    struct fields fields = {0};
    for (const char *at = line.text; at < end && fields.count < FIELDS_MAX; at += at < end) {
        const char *start = at;
        for (bool quoted = false;
             at < end && (quoted || (*at != delimiter && !(at_blanks && *at == '\t'))); at++)
            quoted ^= *at == '"';
        struct cell *cell = &fields.cells[fields.count];
        *cell = (struct cell){start, (size_t)(at - start), line.number, delimiter};
        number_trim(&cell->text, &cell->size);
        fields.status[fields.count] =
            number_parse(cell->text, cell->size, style, delimiter, &fields.values[fields.count]);
        fields.count += cell->size > 0 || !at_blanks;
    }
    return fields;
}

static bool is_interval(const struct fields *fields)
{
    return fields->count >= 3 && number_is_whole(fields->status[1]) &&
           number_is_whole(fields->status[2]);
}

/* Between tabs, a name or a number may have a space in it. */
static struct fields split(struct line line, char delimiter, struct number_style style)
{
    struct fields fields = split_at(line, delimiter, style);
    if (delimiter != ' ' || !memchr(line.text, ' ', line.size))
        return fields;
    struct fields tabbed = split_at(line, '\t', style);
    if (!is_interval(&tabbed) || tabbed.values[1] > tabbed.values[2] || tabbed.cells[0].size == 0)
        return fields;
    const struct cell *name = &tabbed.cells[0];
    bool interval_in_name = is_interval(&fields) && fields.cells[2].text < name->text + name->size;
    return interval_in_name ? fields : tabbed;
}

static bool starts_with_word(const char *text, size_t size, const char *word)
{
    return text_starts_with(text, size, word) &&
           (size == strlen(word) || isblank((uint8_t)text[strlen(word)]));
}

bool bed_is_remark(const char *text, size_t size)
{
    for (; size > 0 && (isblank((uint8_t)*text) || *text == '"'); size--)
        text++;
    return (size > 0 && text[0] == '#') || starts_with_word(text, size, "track") ||
           starts_with_word(text, size, "browser");
}

/* Blanks, unless a spreadsheet has saved the file. The first interval decides. */
static char find_delimiter(struct input sample, struct number_style style)
{
    for (struct line line = {0}; line_next(&sample, &line);) {
        for (const char *delimiter = " ;,|"; *delimiter; delimiter++) {
            struct fields fields = split(line, *delimiter, style);
            if (is_interval(&fields) && !bed_is_remark(line.text, line.size))
                return *delimiter;
        }
    }
    return ' ';
}

/* Such as chr1 or chrX, but not chrome. */
static bool names_chromosome(const struct cell *cell)
{
    return cell->size > 3 && memcmp(cell->text, "chr", 3) == 0 &&
           (!islower((uint8_t)cell->text[3]) || cell->size == 4);
}

/* A track line or a name such as chr1 tells. So do rows of exactly one name and an interval. */
bool bed_is_next(struct input *input)
{
    struct input sample = sample_of(input, input->problem);
    char delimiter = find_delimiter(sample, (struct number_style){0});
    struct cell name = {0};
    bool alike = true;
    size_t rows = 0;
    for (struct line line = {0}; rows < HEADER_LINES_MAX && line_next(&sample, &line);) {
        bool is_remark = bed_is_remark(line.text, line.size);
        if (is_remark && !memchr(line.text, '#', line.size) && memchr(line.text, '=', line.size))
            return true;
        if (is_remark || text_is_blank(line.text, line.size))
            continue;
        struct fields fields = split(line, delimiter, (struct number_style){0});
        const struct cell *first = &fields.cells[0];
        if (is_interval(&fields) && names_chromosome(first))
            return true;
        name = rows++ ? name : *first;
        alike = alike && is_interval(&fields) && fields.count == 3 &&
                memchr(line.text, '\t', line.size) && fields.status[0] == NUMBER_WORD &&
                fields.values[1] < fields.values[2] && first->size == name.size &&
                memcmp(first->text, name.text, name.size) == 0;
    }
    return alike && rows > 0;
}

const char *bed_foreign_advice(struct input *input, const char *file_name)
{
    if (input_starts_with(input, "@HD\t", 4) || input_starts_with(input, "@SQ\t", 4) ||
        file_name_ends_with(file_name, ".interval_list"))
        return "a Picard interval list or SAM, which count from 1; convert it with: "
               "picard IntervalListToBed -I FILE -O OUT, or samtools view -b FILE | "
               "bedtools bamtobed";
    if (input_starts_with(input, "##fileformat=VCF", 16))
        return "a VCF file, which counts from 1; convert it with: "
               "bcftools query -f '%CHROM\\t%POS0\\t%END\\n' FILE";
    if (input_starts_with(input, "##gff-version", 13))
        return "a GFF file, which counts from 1; convert it with: "
               "awk '!/^#/ {print $1, $4 - 1, $5}' FILE";
    return NULL;
}

/* A title may have a number in it, but hardly after a word that has one too, as chr1 does. */
static bool is_header(const struct fields *fields)
{
    bool numbers = false;
    for (size_t i = 1; i < fields->count && i < 3; i++)
        numbers |= fields->status[i] != NUMBER_WORD && fields->status[i] != NUMBER_EMPTY;
    return (fields->status[0] == NUMBER_WORD || fields->status[0] == NUMBER_EMPTY) &&
           (!numbers || (!names_chromosome(&fields->cells[0]) && fields->status[1] == NUMBER_WORD));
}

static bool take_interval(struct reading *reading, const struct fields *fields,
                          struct interval *interval)
{
    uint64_t line = interval->line.number;
    if (fields->count < 3)
        return PROBLEM(reading->problem,
                       "line %" PRIu64 ": expected a chromosome, a start and an end", line);
    interval->has_zero_value =
        fields->count == 4 && fields->status[3] == NUMBER_OK && fields->values[3] == 0;
    return chrom_copy_name(interval->chrom, fields->cells[0].text, fields->cells[0].size, line,
                           reading->problem) &&
           integer_of(reading, &fields->cells[1], &interval->start) &&
           integer_of(reading, &fields->cells[2], &interval->end) &&
           (interval->start <= interval->end ||
            PROBLEM(reading->problem,
                    "line %" PRIu64 ": the interval starts at %" PRIu64
                    ", after its end at %" PRIu64,
                    line, interval->start, interval->end));
}

static bool is_named(const struct fields *fields, size_t index, const char *name)
{
    const struct cell *cell = &fields->cells[index];
    return index < fields->count && cell->size == strlen(name) &&
           strncasecmp(cell->text, name, cell->size) == 0;
}

/* A header, even as a comment, may show that the columns are not BED's. */
static void check_names(const struct reading *reading, const struct fields *fields,
                        struct line line)
{
    static const char *const not_ends[] = {"start",  "chromStart", "txStart",
                                           "length", "size",       "width"};
    bool misplaced = false;
    for (size_t i = 0; i < sizeof not_ends / sizeof *not_ends; i++)
        misplaced |= is_named(fields, 2, not_ends[i]) && !is_named(fields, 0, "#");
    if (misplaced)
        problem_warn(reading->problem,
                     "line %" PRIu64
                     ": the third column is taken for the end, though it is named %s",
                     line.number, excerpt_of(fields->cells[2].text, fields->cells[2].size).text);
    if (is_named(fields, 0, "seqnames"))
        problem_warn(reading->problem,
                     "its header is that of R's GRanges, whose starts count from 1, "
                     "but they are read as BED's, from 0");
}

static bool is_empty(const struct fields *fields)
{
    size_t filled = 0;
    for (size_t i = 0; i < fields->count; i++)
        filled += fields->cells[i].size > 0;
    return filled == 0;
}

bool bed_read(struct reading *reading, bool (*take)(void *context, const struct interval *interval),
              void *context)
{
    struct account *account = reading->account;
    struct number_style style = reading->options->style;
    char delimiter = find_delimiter(sample_of(reading->input, reading->problem), style);
    struct interval interval = {0};
    const struct line *line = &interval.line;
    size_t header_lines = 0;
    bool has_index = false; /* The header starts with an empty field, and the rows do not. */
    while (line_next(reading->input, &interval.line)) {
        if (line->continued)
            continue;
        struct fields fields = split(*line, delimiter, style);
        bool indented = line->size > 0 && line->text[0] == (delimiter == ' ' ? '\t' : delimiter);
        if (!reading->has_values)
            check_names(reading, &fields, *line);
        if (is_empty(&fields) || bed_is_remark(line->text, line->size)) {
            account_skip(account, is_empty(&fields) ? SKIP_BLANK : SKIP_COMMENT, line->number);
        } else if (!reading->has_values && is_header(&fields) &&
                   header_lines++ < HEADER_LINES_MAX) {
            account_skip(account, SKIP_HEADER, line->number);
            if (text_has_digit(line->text, line->size))
                account_doubt(account, DOUBT_HEADER, line->number, line->text, line->size);
            has_index = indented;
        } else if (has_index && !indented) {
            return PROBLEM(reading->problem,
                           "line %" PRIu64
                           ": the first column has no header; save the table without its index",
                           line->number);
        } else {
            reading->has_values = true;
            if (!take_interval(reading, &fields, &interval) || !take(context, &interval))
                return false;
        }
    }
    return problem_is_unset(reading->problem) &&
           (reading->has_values || header_lines <= 1 ||
            PROBLEM(reading->problem, "no line has a chromosome, a start and an end"));
}
