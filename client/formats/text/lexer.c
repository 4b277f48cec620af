#include "client/formats/text/lexer.h"

#include <inttypes.h>
#include <string.h>

#define QUOTED_NUMBER_BYTES_MAX 40

enum {
    PARTS = 1,
    OPENS = 2,
    CLOSES = 4,
};

static const uint8_t classes[256] = {
    [' '] = PARTS,         ['\t'] = PARTS,         ['\n'] = PARTS,         ['\r'] = PARTS,
    ['\f'] = PARTS,        ['\v'] = PARTS,         [','] = PARTS,          [';'] = PARTS,
    ['|'] = PARTS,         ['"'] = PARTS,          ['['] = PARTS | OPENS,  ['('] = PARTS | OPENS,
    ['{'] = PARTS | OPENS, [']'] = PARTS | CLOSES, [')'] = PARTS | CLOSES, ['}'] = PARTS | CLOSES,
};

size_t line_size(const uint8_t *bytes, size_t size, size_t *next)
{
    size_t length = 0;
    while (length < size && bytes[length] != '\n' && bytes[length] != '\r')
        length++;
    *next = length + (length < size);
    *next += *next < size && bytes[length] == '\r' && bytes[*next] == '\n';
    return length;
}

/* A spreadsheet's failed cell must not pass for a comment. */
static bool starts_comment(struct input *input)
{
    static const char *const failures[] = {"#N/A",  "#REF!",  "#VALUE!", "#DIV/0!",
                                           "#NUM!", "#NAME?", "#NULL!"};
    for (size_t i = 0; i < sizeof failures / sizeof *failures; i++)
        if (input_starts_with(input, failures[i], strlen(failures[i])))
            return false;
    return true;
}

/* How far ahead a run of digits that starts `from` bytes ahead ends. */
static size_t digits_end(struct input *input, size_t from)
{
    while (from < QUOTED_NUMBER_BYTES_MAX && input_peek(input, from + 1) > from &&
           input->at[from] >= '0' && input->at[from] <= '9')
        from++;
    return from;
}

static bool comes_at(struct input *input, size_t ahead, const char *text)
{
    for (; *text; text++, ahead++)
        if (input_peek(input, ahead + 1) <= ahead || input->at[ahead] != (uint8_t)*text)
            return false;
    return true;
}

/* psql ends a table with a line such as "(2 rows)". */
static bool starts_row_count(struct input *input)
{
    size_t end = digits_end(input, 1);
    return end > 1 && comes_at(input, end, " row");
}

/* R prints an index such as "[12] " before each line of a vector. Returns its size, or 0. */
static size_t index_size(struct input *input)
{
    size_t end = digits_end(input, 1);
    if (end == 1 || !comes_at(input, end, "] "))
        return 0;
    size_t value = end + 2;
    while (value < QUOTED_NUMBER_BYTES_MAX && comes_at(input, value, " "))
        value++;
    return input_peek(input, value + 1) > value && !classes[input->at[value]] &&
                   input->at[value] != '#'
               ? end + 1
               : 0;
}

/* Takes a number such as "1,234" whole, when the quotes show that it is one. */
static bool take_quoted_number(struct lexer *lexer, struct word *word)
{
    struct input *input = lexer->input;
    size_t size = 1;
    while (size < QUOTED_NUMBER_BYTES_MAX && input_peek(input, size + 1) > size &&
           input->at[size] && strchr("0123456789,. ", input->at[size]))
        size++;
    if (input_peek(input, size + 1) <= size || input->at[size] != '"' || size < 4 ||
        lexer->style.thousands == THOUSANDS_NONE)
        return false;
    uint64_t value;
    enum number_status status =
        number_parse((const char *)input->at + 1, size - 1, lexer->style, ',', &value);
    if (status != NUMBER_OK && status != NUMBER_FRACTION)
        return false;
    word->size = size - 1;
    word->delimiter = ',';
    memcpy(word->text, input->at + 1, word->size);
    input->at += size + 1;
    return true;
}

/* Whether the comma or space at hand belongs to the number, since the user said so. */
static bool joins_digits(struct lexer *lexer, const struct word *word)
{
    struct input *input = lexer->input;
    struct number_style style = lexer->style;
    char mark = (char)*input->at;
    bool said =
        mark == style.thousands || (mark == ',' && (style.decimal_comma || style.thousands == '.'));
    return said && word->size > 0 && word->text[word->size - 1] >= '0' &&
           word->text[word->size - 1] <= '9' && input_peek(input, 2) >= 2 && input->at[1] >= '0' &&
           input->at[1] <= '9';
}

static void take_word(struct lexer *lexer, struct word *word)
{
    struct input *input = lexer->input;
    size_t size = 0;
    for (int next; (next = input_next(input)) >= 0; input->at++) {
        word->size = size;
        if (classes[next] && !joins_digits(lexer, word))
            return;
        word->cut = size == WORD_BYTES_MAX;
        if (word->cut)
            return;
        word->text[size++] = (char)next;
    }
    word->size = size;
}

bool lexer_next(struct lexer *lexer, struct word *word)
{
    struct input *input = lexer->input;
    bool in_comment = false;
    word->joint = word->delimiter = 0;
    word->cut = false;
    for (size_t passed = 0;; passed++, input->at++) {
        int next = input_next(input);
        if (next < 0)
            return false;
        bool after_return = lexer->after_return;
        lexer->after_return = next == '\r';
        word->line = lexer->line;
        if (next == '\n' || next == '\r') {
            lexer->line += next == '\r' || !after_return;
            in_comment = false;
        } else if (in_comment || (next == '#' && starts_comment(input)) ||
                   (next == '(' && starts_row_count(input))) {
            in_comment = true;
        } else if (!classes[next]) {
            take_word(lexer, word);
            return true;
        } else if (next == '"' && take_quoted_number(lexer, word)) {
            word->joint = 0;
            return true;
        } else if (next == '[' && lexer->open_brackets == 0 && index_size(input) > 0) {
            size_t size = index_size(input);
            input->at += size - 1;
            lexer->indexed = true;
        } else {
            lexer->open_brackets +=
                ((classes[next] & OPENS) != 0) - ((classes[next] & CLOSES) != 0);
        }
        word->joint = (char)(passed == 0 ? next : 0);
    }
}

bool lexer_finish(const struct lexer *lexer)
{
    struct problem *problem = lexer->input->problem;
    return problem_free(problem) &&
           (lexer->open_brackets <= 0 ||
            PROBLEM(problem, "line %" PRIu64 ": the text ends inside brackets; was it cut short?",
                    lexer->line));
}
