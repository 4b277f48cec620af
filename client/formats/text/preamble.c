#include "client/formats/text/preamble.h"

#include <ctype.h>
#include <inttypes.h>
#include <string.h>

#include "client/formats/text/lexer.h"
#include "client/formats/text/lines.h"

/* What one line has. A word is what is no value, and a field is what stands between separators. */
struct tally {
    size_t words, values, separators, filled_fields;
    bool starts_with_word, starts_with_separator;
    bool first_is_value, any_is_value; /* A field of one value, beside other fields. */
    bool other;                        /* A bracket, a footer or "". */
    struct token comment;
};

/* A lone t or f is false or true, unless digits follow, which it then heads. */
static bool is_value(const struct cells *cells, const struct token *token, bool digits_follow)
{
    if (token_parse(token, cells->reading->options->style) != NUMBER_WORD)
        return true;
    return cells->use == CELLS_BITS && truth_of(token->text, token->size) >= 0 &&
           (token->size > 1 || !digits_follow);
}

static struct tally tally_line(const struct cells *cells, struct line line, bool digits_follow)
{
    struct problem ignored = {0};
    struct input input = input_from_memory(line.text, line.size, &ignored);
    struct lexer lexer = {.input = &input, .style = cells->reading->options->style};
    struct tally tally = {0};
    size_t field_words = 0;
    size_t field_values = 0;
    for (struct token token = {.kind = TOKEN_WORD}; token.kind != TOKEN_END;) {
        enum token_kind kind = lexer_next(&lexer, &token);
        bool is_first = tally.words + tally.values + tally.separators == 0;
        bool separates = kind == TOKEN_SEPARATOR && !lexer.in_quotes;
        if (kind == TOKEN_WORD && token_parse(&token, lexer.style) != NUMBER_EMPTY) {
            bool value = is_value(cells, &token, digits_follow);
            tally.starts_with_word |= !value && tally.words + tally.values == 0;
            tally.values += value;
            tally.words += !value;
            field_values += value;
            field_words += !value;
        } else if (separates || kind == TOKEN_END) {
            tally.starts_with_separator |= separates && is_first && token.text[0] != '|';
            tally.separators += separates;
            bool lone_value = field_values == 1 && field_words == 0 && tally.separators > 0;
            tally.first_is_value |= lone_value && tally.filled_fields == 0;
            tally.any_is_value |= lone_value;
            tally.filled_fields += field_values + field_words > 0;
            field_values = field_words = 0;
        } else if (kind == TOKEN_COMMENT) {
            tally.comment = token;
        } else {
            tally.other |= kind != TOKEN_WORD || token.size == 0;
        }
    }
    return tally;
}

/* pandas heads a Series that has no name with an empty field and a 0. */
static bool is_numbered_header(struct line line)
{
    return line.size == 2 && line.text[1] == '0' && (line.text[0] == ',' || line.text[0] == ';');
}

static bool is_under_header(const struct preamble *above, struct line line)
{
    return above->words == 1 && above->header_line + 1 == line.number;
}

/* A title may have a date in it, but a line of numbers with a slip in it is data, and so is a row
 * that has a number in a field of its own. */
static bool is_title(const struct preamble *above, struct line line, const struct tally *tally,
                     const struct tally *next)
{
    bool is_row =
        tally->first_is_value || (tally->any_is_value && (tally->separators == above->separators ||
                                                          tally->separators == next->separators));
    bool has_call = tally->other && tally->values > 0 && !tally->starts_with_word;
    /* "Run 7 2026" is a title, but "7 x 2026" is not, nor is "about 7" right under a header. */
    size_t values_allowed =
        is_under_header(above, line) ? 0 : tally->words + tally->starts_with_word;
    return tally->words > 0 && tally->values <= values_allowed && !is_row && !has_call &&
           !memchr(line.text, 0, line.size);
}

static void take_title(struct preamble *preamble, struct line line, const struct tally *tally,
                       const struct cells *cells)
{
    struct account *account = cells->reading->account;
    account_skip(account, SKIP_HEADER, line.number);
    if (is_under_header(preamble, line) || tally->values > 0 ||
        number_may_be_mistyped(line.text, line.size, cells->use == CELLS_BITS))
        account_doubt(account, DOUBT_HEADER, line.number, line.text, line.size);
    preamble->text_lines++;
    preamble->header_line = line.number;
    preamble->header = excerpt_of(line.text, line.size);
    preamble->words = tally->words + tally->values;
    preamble->names = tally->filled_fields;
    preamble->separators = tally->separators;
    preamble->unnamed_first = tally->starts_with_separator;
}

void comment_skip(const struct reading *reading, const char *text, size_t size, uint64_t line)
{
    size_t numeric = 0;
    while (numeric < size && text[numeric] && strchr("0123456789.,;| \t", text[numeric]))
        numeric++;
    account_skip(reading->account, SKIP_COMMENT, line);
    if (numeric == size && text_has_digit(text, size))
        account_doubt(reading->account, DOUBT_COMMENT, line, text, size);
}

/* False if the line is the first of the list. `rest` is the sample after it. */
static bool take_line(struct preamble *preamble, const struct cells *cells, struct line line,
                      struct input rest)
{
    struct account *account = cells->reading->account;
    if (text_is_rule(line.text, line.size)) {
        account_skip(account, SKIP_RULE, line.number);
        return true;
    }
    struct line next_line = {.text = ""};
    line_next(&rest, &next_line);
    struct tally tally = tally_line(cells, line, text_has_digit(next_line.text, next_line.size));
    struct tally next = tally_line(cells, next_line, false);
    if (tally.words + tally.values == 0) {
        if (tally.comment.kind == TOKEN_COMMENT && !tally.other)
            comment_skip(cells->reading, tally.comment.text, tally.comment.size, line.number);
        else if (!tally.other)
            account_skip(account, SKIP_BLANK, line.number);
        return !tally.other;
    }
    bool heads = is_title(preamble, line, &tally, &next) ||
                 (preamble->text_lines == 0 && is_numbered_header(line));
    if (!heads || preamble->text_lines == HEADER_LINES_MAX)
        return false;
    take_title(preamble, line, &tally, cells);
    return true;
}

struct preamble preamble_skip(struct cells *cells, struct input sample)
{
    struct input *input = cells->reading->input;
    struct preamble preamble = {.lines = input->lines_before};
    for (struct line line = {0}; line_next(&sample, &line); preamble.lines++) {
        bool whole = line.ended || (sample.at == input->end && input->ended);
        if (!whole || !take_line(&preamble, cells, line, sample))
            break;
        input->at = sample.at;
    }
    return preamble;
}

bool preamble_check_alone(const struct preamble *preamble, const struct cells *cells)
{
    bool may_be_header = preamble->words == 1 && !cells->reading->needs_values;
    return preamble->text_lines == 0 || (preamble->text_lines == 1 && may_be_header) ||
           PROBLEM(cells->reading->problem,
                   "line %" PRIu64 ": \"%s\" is not data, and none follows", preamble->header_line,
                   preamble->header.text);
}
