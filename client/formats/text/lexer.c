#include "client/formats/text/lexer.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "client/formats/text/lines.h"

#define LOOK_AHEAD_BYTES 40

/* What a byte is by itself. */
enum byte_class {
    LETTER, /* Any that can be in a word, digits too. */
    BLANK,
    QUOTE,
    LINE_END,
    SEPARATOR,
    OPENER,
    CLOSER,
};

static const uint8_t classes[256] = {
    [' '] = BLANK,     ['\f'] = BLANK,    ['\v'] = BLANK,     ['\x1a'] = BLANK,  ['"'] = QUOTE,
    ['\n'] = LINE_END, ['\r'] = LINE_END, ['\t'] = SEPARATOR, [','] = SEPARATOR, [';'] = SEPARATOR,
    ['|'] = SEPARATOR, ['['] = OPENER,    ['('] = OPENER,     ['{'] = OPENER,    [']'] = CLOSER,
    [')'] = CLOSER,    ['}'] = CLOSER,
};

/* The byte that far ahead, or 0 past the end. */
static uint8_t ahead(struct input *input, size_t distance)
{
    return input_peek(input, distance + 1) > distance ? input->at[distance] : 0;
}

static size_t drawn_bar_size(struct input *input)
{
    return *input->at == 0xe2 && input_peek(input, 3) >= 3
               ? text_bar_size((const char *)input->at, 3)
               : 0;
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

static void take_comment(struct input *input, struct token *token)
{
    input->at++;
    for (int next; (next = input_next(input)) >= 0 && classes[next] != LINE_END; input->at++)
        if (token->size < sizeof token->text)
            token->text[token->size++] = (char)next;
}

static bool take_footer(struct input *input, struct token *token)
{
    size_t size = 0;
    while (size < FOOTER_BYTES_MAX && isdigit(ahead(input, size)))
        size++;
    if (size > 0 && (ahead(input, size) != ' ' || size + 1 >= (size_t)(input->end - input->at) ||
                     input->at[size + 1] != 'r'))
        return false; /* Numbers must not wait for the rest of their line. */
    while (size <= FOOTER_BYTES_MAX && ahead(input, size) && classes[input->at[size]] != LINE_END)
        size++;
    if (!text_is_footer((const char *)input->at, size, &token->count))
        return false;
    input->at += size;
    return true;
}

static bool take_index(struct input *input, struct token *token)
{
    size_t end = 1;
    while (end < LOOK_AHEAD_BYTES && isdigit(ahead(input, end)))
        end++;
    if (end == 1 || ahead(input, end) != ']' || ahead(input, end + 1) != ' ')
        return false;
    size_t value = end + 2;
    while (value < LOOK_AHEAD_BYTES && ahead(input, value) == ' ')
        value++;
    uint8_t first = ahead(input, value);
    if (first == 0 || first == '#' || (classes[first] != LETTER && classes[first] != QUOTE))
        return false;
    token->count = strtoull((const char *)input->at + 1, NULL, 10);
    input->at += end + 1;
    return true;
}

/* Takes "" whole, and a number such as "1,234" when the quotes show that it is one. */
static bool take_quoted(struct lexer *lexer, struct token *token)
{
    struct input *input = lexer->input;
    size_t end = 1;
    while (end < LOOK_AHEAD_BYTES && ahead(input, end) && strchr("0123456789,. ", input->at[end]))
        end++;
    if (ahead(input, end) != '"')
        return false;
    uint64_t value;
    enum number_status status =
        number_parse((const char *)input->at + 1, end - 1, lexer->style, ',', &value);
    bool grouped = end >= 4 && lexer->style.thousands != THOUSANDS_NONE &&
                   (status == NUMBER_OK || status == NUMBER_FRACTION);
    if (!grouped && status != NUMBER_EMPTY)
        return false;
    token->size = grouped ? end - 1 : 0;
    token->delimiter = ',';
    memcpy(token->text, input->at + 1, token->size);
    input->at += end + 1;
    return true;
}

/* Whether the comma or space at hand belongs to the number, since the user said so. */
static bool joins_digits(struct lexer *lexer, const struct token *token)
{
    struct number_style style = lexer->style;
    char mark = (char)*lexer->input->at;
    bool said =
        mark == style.thousands || (mark == ',' && (style.decimal_comma || style.thousands == '.'));
    return said && token->size > 0 && isdigit((uint8_t)token->text[token->size - 1]) &&
           isdigit(ahead(lexer->input, 1));
}

/* The calls that R, Python, numpy, pandas and PyTorch print around numbers. */
static bool names_call(const struct token *token)
{
    static const char *const names[] = {"c",   "array",     "tensor",    "Index",
                                        "set", "frozenset", "Int64Index"};
    for (size_t i = 0; i < sizeof names / sizeof *names; i++)
        if (token->size == strlen(names[i]) && memcmp(token->text, names[i], token->size) == 0)
            return true;
    return text_starts_with(token->text, token->size, "np.");
}

static enum token_kind take_word(struct lexer *lexer, struct token *token)
{
    struct input *input = lexer->input;
    int next;
    for (; (next = input_next(input)) >= 0; input->at++) {
        bool goes_on =
            classes[next] == LETTER ? drawn_bar_size(input) == 0 : joins_digits(lexer, token);
        if (!goes_on)
            break;
        token->cut = token->size == sizeof token->text;
        if (token->cut)
            break;
        token->text[token->size++] = (char)next;
    }
    if (next != '(' || !names_call(token))
        return TOKEN_WORD;
    token->text[0] = (char)*input->at++;
    token->size = 1;
    return TOKEN_OPEN;
}

static void pass(struct lexer *lexer, size_t size)
{
    lexer->last_passed = (char)*lexer->input->at;
    lexer->passed += size;
    lexer->input->at += size;
}

static enum token_kind take_mark(struct lexer *lexer, struct token *token, enum token_kind kind)
{
    size_t bar_size = drawn_bar_size(lexer->input);
    token->text[token->size++] = (char)(bar_size ? '|' : *lexer->input->at);
    pass(lexer, bar_size ? bar_size : 1);
    return kind;
}

static enum token_kind take_token(struct lexer *lexer, struct token *token)
{
    struct input *input = lexer->input;
    for (int next; (next = input_next(input)) >= 0; pass(lexer, 1)) {
        bool after_return = lexer->after_return;
        lexer->after_return = next == '\r';
        if (classes[next] == BLANK || (next == '\n' && after_return))
            continue;
        if (classes[next] == LINE_END)
            return take_mark(lexer, token, TOKEN_LINE_END);
        if (next == '"' && !lexer->in_quotes && take_quoted(lexer, token))
            return TOKEN_WORD;
        if (next == '"') {
            lexer->in_quotes = !lexer->in_quotes;
            continue;
        }
        if (next == '#' && !lexer->in_quotes && starts_comment(input)) {
            take_comment(input, token);
            return TOKEN_COMMENT;
        }
        if (!lexer->mid_line && take_footer(input, token))
            return TOKEN_FOOTER;
        if (!lexer->mid_line && next == '[' && take_index(input, token))
            return TOKEN_INDEX;
        if (classes[next] == SEPARATOR || drawn_bar_size(input) > 0)
            return take_mark(lexer, token, TOKEN_SEPARATOR);
        if (classes[next] != LETTER)
            return take_mark(lexer, token, classes[next] == OPENER ? TOKEN_OPEN : TOKEN_CLOSE);
        token->joint = (char)(lexer->passed == 1 ? lexer->last_passed : 0);
        return take_word(lexer, token);
    }
    return TOKEN_END;
}

enum token_kind lexer_next(struct lexer *lexer, struct token *token)
{
    token->size = 0;
    token->line = lexer->line;
    token->joint = token->delimiter = 0;
    token->cut = false;
    token->kind = take_token(lexer, token);
    lexer->mid_line = token->kind != TOKEN_LINE_END;
    lexer->line += token->kind == TOKEN_LINE_END;
    if (token->kind == TOKEN_WORD)
        lexer->passed = 0;
    return token->kind;
}
