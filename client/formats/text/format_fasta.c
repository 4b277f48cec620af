/* `fasta`: bit i says whether letter i of a sequence is in the set that --match gives. */
#include <ctype.h>
#include <inttypes.h>
#include <string.h>

#include "client/formats/format.h"
#include "client/formats/io/scratch.h"
#include "client/formats/match.h"
#include "client/formats/text/chroms.h"
#include "client/formats/text/lines.h"

/* What a byte of a sequence's line is. The first two are bits. */
enum letter {
    LETTER_ZERO,
    LETTER_ONE,
    LETTER_OTHER_CASE, /* A zero, though the set has it in the other case. */
    LETTER_BLANK,
    LETTER_BAD,
};

/* With --split, bits wait here until the whole file has proved sound. */
struct spool {
    struct sink sink;
    FILE *file;
};

struct fasta {
    struct reading *reading;
    struct bit_collector collector;
    uint8_t letters[256];
    struct chroms chroms;
    struct chrom *chrom; /* The one at hand. */
    bool wanted, found;
    uint64_t other_case;
};

static bool is_letter(int byte)
{
    return isalpha(byte) || byte == '*' || byte == '-' || byte == '.';
}

static bool is_letters(struct line line)
{
    size_t letters = 0;
    while (letters < line.size && is_letter((uint8_t)line.text[letters]))
        letters++;
    return letters > 0 && text_is_blank(line.text + letters, line.size - letters);
}

bool fasta_is_next(struct input *input)
{
    int first = input_next(input);
    if (first <= 0 || !strchr(">;\r\n\xef", first))
        return false;
    size_t size = input_peek(input, SAMPLE_BYTES); /* A sequence may be one long line. */
    struct input sample = input_from_memory(input->at, size, input->problem);
    input_skip_if(&sample, BYTE_ORDER_MARK);
    bool after_header = false;
    for (struct line line = {0}; line_next(&sample, &line);) {
        if (line.size == 0 || line.text[0] == ';')
            continue;
        if (line.text[0] != '>')
            return after_header && is_letters(line);
        after_header = true;
    }
    return false;
}

static bool classify_letters(struct fasta *fasta)
{
    uint8_t set[256] = {0};
    if (!match_parse(fasta->reading->options->match, set, fasta->reading->problem))
        return false;
    for (int byte = 0; byte < 256; byte++) {
        enum letter letter = set[toupper(byte)] ? LETTER_OTHER_CASE : LETTER_ZERO;
        if (!is_letter(byte))
            letter = isblank(byte) ? LETTER_BLANK : LETTER_BAD;
        else if (set[byte])
            letter = LETTER_ONE;
        fasta->letters[byte] = (uint8_t)letter;
    }
    return memchr(fasta->letters, LETTER_ONE, sizeof fasta->letters) ||
           PROBLEM(fasta->reading->problem, "--match names no letter that a sequence can have");
}

static bool take_header(struct fasta *fasta, struct line line)
{
    struct reading *reading = fasta->reading;
    const struct read_options *options = reading->options;
    char name[CHROM_BYTES_MAX + 1];
    size_t start = 1;
    while (start < line.size && isblank((uint8_t)line.text[start]))
        start++;
    size_t end = start;
    while (end < line.size && !isblank((uint8_t)line.text[end]))
        end++;
    if (!collector_flush(&fasta->collector) ||
        !chrom_copy_name(name, line.text + start, end - start, line.number, reading->problem))
        return false;
    if (fasta->chrom && !options->chrom && !options->split)
        return chrom_refuse_second(fasta->chrom->name, name, line.number, reading->problem);
    fasta->wanted = !options->chrom || strcmp(name, options->chrom) == 0;
    fasta->found |= fasta->wanted;
    if (fasta->wanted && chroms_find(&fasta->chroms, name))
        return PROBLEM(reading->problem, "line %" PRIu64 ": a second sequence is named %s",
                       line.number, excerpt_of(name, strlen(name)).text);
    account_skip(reading->account, fasta->wanted ? SKIP_HEADER : SKIP_OTHER_CHROM, line.number);
    fasta->chrom = chroms_add(&fasta->chroms, name, reading->problem);
    return fasta->chrom != NULL;
}

static bool take_letters(struct fasta *fasta, struct line line)
{
    struct reading *reading = fasta->reading;
    if (!fasta->chrom)
        return PROBLEM(reading->problem, "line %" PRIu64 ": FASTA starts with \">\" and a name",
                       line.number);
    for (size_t i = 0; i < line.size; i++) {
        enum letter letter = fasta->letters[(uint8_t)line.text[i]];
        if (letter == LETTER_BAD)
            return PROBLEM(reading->problem, "line %" PRIu64 ": \"%s\" is no letter of a sequence",
                           line.number, excerpt_of(line.text + i, 1).text);
        if (letter == LETTER_BLANK || !fasta->wanted)
            continue;
        fasta->other_case += letter == LETTER_OTHER_CASE;
        fasta->chrom->length++;
        if (!collector_add(&fasta->collector, letter == LETTER_ONE))
            return false;
    }
    reading->has_values |= fasta->chrom->length > 0;
    return true;
}

static bool take_lines(struct fasta *fasta)
{
    struct reading *reading = fasta->reading;
    bool in_letters = false;
    for (struct line line = {0}; line_next(reading->input, &line);) {
        bool sound = true;
        if (!line.continued) {
            bool is_blank = !line.cut && text_is_blank(line.text, line.size);
            in_letters = !is_blank && line.text[0] != '>' && line.text[0] != ';';
            if (is_blank || line.text[0] == ';')
                account_skip(reading->account, is_blank ? SKIP_BLANK : SKIP_COMMENT, line.number);
            else if (line.text[0] == '>')
                sound = take_header(fasta, line);
        }
        if (!sound || (in_letters && !take_letters(fasta, line)))
            return false;
    }
    if (!problem_is_unset(reading->problem) || !collector_flush(&fasta->collector))
        return false;
    if (fasta->other_case > 0)
        problem_warn(reading->problem,
                     "%" PRIu64 " letters give zeros only because they are in lower case; "
                     "name both cases, as in --match GCgc, to count them",
                     fasta->other_case);
    const char *first = fasta->chroms.count ? fasta->chroms.all[0]->name : "none";
    return fasta->found || !reading->options->chrom ||
           PROBLEM(reading->problem, "no sequence is named %s (the first is %s)",
                   reading->options->chrom, excerpt_of(first, strlen(first)).text);
}

static bool spool_bits(struct sink *sink, const uint8_t *bytes, uint64_t count)
{
    fwrite(bytes, 1, (count + 7) / 8, ((struct spool *)sink)->file);
    return true;
}

static bool send_chrom(struct reading *reading, const struct chrom *chrom, FILE *file)
{
    uint8_t bytes[64 << 10];
    reading_begin_vector(reading, chrom->name, chrom->length);
    while (reading->length < chrom->length) {
        uint64_t left = chrom->length - reading->length;
        uint64_t count = left < 8 * sizeof bytes ? left : 8 * sizeof bytes;
        if (fread(bytes, (count + 7) / 8, 1, file) != 1)
            return scratch_unreadable(reading->problem);
        if (!reading_bits(reading, bytes, count))
            return false;
    }
    return reading_end_vector(reading);
}

static bool read_split(struct fasta *fasta)
{
    struct reading *reading = fasta->reading;
    struct spool spool = {{.bits = spool_bits}, scratch_open(reading->problem)};
    struct reading spooled = {.options = reading->options, .sink = &spool.sink};
    if (!spool.file)
        return false;
    fasta->collector.reading = &spooled;
    bool read = take_lines(fasta) && scratch_check(spool.file, reading->problem);
    fasta->collector.reading = reading;
    rewind(spool.file);
    for (size_t i = 0; read && i < fasta->chroms.count; i++)
        read = send_chrom(reading, fasta->chroms.all[i], spool.file);
    fclose(spool.file);
    return read;
}

static bool read_fasta(struct reading *reading)
{
    struct fasta fasta = {.reading = reading, .collector = {.reading = reading}};
    bool read = classify_letters(&fasta) &&
                (reading->options->split ? read_split(&fasta)
                                         : take_lines(&fasta) && reading_end_bits(reading));
    chroms_free(&fasta.chroms);
    return read;
}

const struct format format_fasta = {.name = "fasta", .is_text = true, .read = read_fasta};
