#include "client/formats/lexer.h"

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
        } else if (in_comment || (next == '#' && starts_comment(input))) {
            in_comment = true;
        } else if (!classes[next]) {
            take_word(lexer, word);
            return true;
        } else if (next == '"' && take_quoted_number(lexer, word)) {
            word->joint = 0;
            return true;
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
