#include "client/formats/text/preamble.h"

#include <inttypes.h>
#include <string.h>
#include <strings.h>

#define TEXT_LINES_MAX 20

struct tally {
    size_t words, numbers, fields;
    bool number_field; /* The line starts with a number that is a field of its own. */
    bool starts_with_word;
    bool binary;
};

int truth_of(const char *text, size_t size)
{
    number_trim(&text, &size);
    if (size == 4 && strncasecmp(text, "true", size) == 0)
        return 1;
    return size == 5 && strncasecmp(text, "false", size) == 0 ? 0 : -1;
}

static struct tally tally_line(const uint8_t *bytes, size_t size, struct number_style style,
                               bool bits)
{
    struct problem ignored = {0};
    struct input line = input_from_memory(bytes, size, &ignored);
    struct lexer lexer = lexer_start(&line, style, 1);
    struct tally tally = {.binary = memchr(bytes, 0, size) != NULL};
    bool quoted = false;
    const uint8_t *seen = bytes;
    for (struct word word; lexer_next(&lexer, &word);) {
        uint64_t value;
        enum number_status status = word_parse(&word, style, &value);
        bool is_word = status == NUMBER_WORD && !(bits && truth_of(word.text, word.size) >= 0);
        bool new_field = false;
        for (; seen < line.at - word.size; seen++) {
            quoted ^= *seen == '"';
            new_field |= !quoted && *seen && strchr(",;\t|", *seen);
        }
        if (status == NUMBER_EMPTY)
            continue;
        size_t before = tally.words + tally.numbers;
        tally.fields += (size_t)new_field + (before == 0); /* pandas leaves the first name out. */
        tally.starts_with_word |= is_word && before == 0;
        tally.number_field |= new_field && before == 1 && tally.numbers == 1;
        *(is_word ? &tally.words : &tally.numbers) += 1;
    }
    return tally;
}

/* A title may have a date in it, but a line of numbers with a slip in it is data. */
static bool is_text(struct tally tally)
{
    return tally.words > 0 && !tally.number_field && !tally.binary &&
           tally.numbers <= tally.words + tally.starts_with_word;
}

/* pandas heads a table that has no names with an empty field and then the columns' numbers. */
static bool is_numbered_header(const uint8_t *line, size_t size)
{
    return size == 2 && line[1] == '0' && (line[0] == ',' || line[0] == ';');
}

static struct preamble scan(struct input *input, struct number_style style, bool bits, bool warns)
{
    struct preamble preamble = {.data_line = 1};
    size_t size = input_peek(input, PREAMBLE_SAMPLE_BYTES);
    for (size_t next; preamble.size < size; preamble.size += next, preamble.data_line++) {
        const uint8_t *line = input->at + preamble.size;
        size_t length = line_size(line, size - preamble.size, &next);
        struct tally tally = tally_line(line, length, style, bits);
        if (preamble.size + next == size && !input->ended)
            break;
        if (tally.words + tally.numbers == 0) {
            if (length > 0 && (line[0] == '[' || line[length - 1] == '[') && line[0] != '#')
                break;
            continue;
        }
        /* Right under what looks like a header, a number with a word beside it is a bad value. */
        bool under_header =
            preamble.last_words == 1 && preamble.last_line + 1 == preamble.data_line;
        bool heads =
            is_text(tally) || (preamble.text_lines == 0 && is_numbered_header(line, length));
        if (!heads || (under_header && tally.numbers > 0) ||
            preamble.text_lines++ == TEXT_LINES_MAX)
            break;
        preamble.last = excerpt_of(line, length);
        preamble.last_line = preamble.data_line;
        preamble.last_words = tally.words + tally.numbers;
        preamble.last_fields = tally.fields;
        if (warns && (tally.numbers > 0 || under_header))
            problem_warn(input->problem,
                         "line %" PRIu64 " is taken for a title or a header: \"%s\"",
                         preamble.data_line, preamble.last.text);
    }
    return preamble;
}

struct preamble preamble_find(struct input *input, struct number_style style, bool bits)
{
    return scan(input, style, bits, false);
}

struct preamble preamble_skip(struct input *input, struct number_style style, bool bits)
{
    struct preamble preamble = scan(input, style, bits, true);
    input->at += preamble.size;
    return preamble;
}

bool preamble_check_alone(const struct preamble *preamble, struct problem *problem)
{
    if (preamble->text_lines > 1 || preamble->last_words > 1)
        return PROBLEM(problem, "line %" PRIu64 ": \"%s\" is not data, and none follows",
                       preamble->last_line, preamble->last.text);
    if (preamble->text_lines == 1)
        problem_warn(problem, "there is only a header, \"%s\", so the list is empty",
                     preamble->last.text);
    return true;
}
