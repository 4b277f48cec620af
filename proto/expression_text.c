/* From the text of an expression to its terms, by Dijkstra's shunting yard. */
#include <stdio.h>
#include <stdlib.h>

#include "proto/text.h"
#include "rankd/rankd.h"

/* From the loosest to the tightest. A bracket holds back all that came before it. */
static const char operators[] = "(|^&~";

struct parser {
    const char *at;
    rankd_term *terms;
    size_t count;
    char *names;   /* Room for the next. */
    char *waiting; /* Operators and brackets. */
    size_t waiting_count;
    const char *complaint;
};

static bool is_bare(char byte)
{
    unsigned letter = (unsigned char)byte | 0x20;
    return (letter >= 'a' && letter <= 'z') || (byte >= '0' && byte <= '9') ||
           (unsigned char)byte >= 0x80 || (byte != '\0' && strchr("_.:/-{}", byte));
}

static bool complain(struct parser *parser, const char *complaint)
{
    parser->complaint = complaint;
    return false;
}

static bool read_quoted(struct parser *parser)
{
    for (parser->at++; *parser->at != '"'; parser->at++) {
        if (*parser->at == '\0')
            return complain(parser, "the closing quote is missing");
        if (*parser->at == '\\' && parser->at[1] != '"' && parser->at[1] != '\\')
            return complain(parser, "a backslash must come before a quote or a backslash");
        if (*parser->at == '\\')
            parser->at++;
        *parser->names++ = *parser->at;
    }
    parser->at++;
    return true;
}

static bool read_name(struct parser *parser)
{
    parser->terms[parser->count++] = (rankd_term){RANKD_TERM_NAME, parser->names};
    if (*parser->at == '"') {
        if (!read_quoted(parser))
            return false;
    } else if (!is_bare(*parser->at)) {
        return complain(parser, "expected a name, ~ or (");
    } else {
        while (is_bare(*parser->at))
            *parser->names++ = *parser->at++;
    }
    *parser->names++ = '\0';
    return true;
}

/* Puts out the waiting operators that bind at least as tightly as this one. */
static void release(struct parser *parser, char loosest)
{
    static const rankd_term_kind kinds[] = {0, RANKD_TERM_OR, RANKD_TERM_XOR, RANKD_TERM_AND,
                                            RANKD_TERM_NOT};
    for (; parser->waiting_count > 0; parser->waiting_count--) {
        const char *last = strchr(operators, parser->waiting[parser->waiting_count - 1]);
        if (last < strchr(operators, loosest))
            return;
        parser->terms[parser->count++] = (rankd_term){kinds[last - operators], NULL};
    }
}

static char next_symbol(struct parser *parser)
{
    parser->at += strspn(parser->at, " \t\r\n");
    return *parser->at;
}

static bool read_operand(struct parser *parser)
{
    while (next_symbol(parser) == '~' || *parser->at == '(')
        parser->waiting[parser->waiting_count++] = *parser->at++;
    if (!read_name(parser))
        return false;
    for (; next_symbol(parser) == ')'; parser->at++) {
        release(parser, '|');
        if (parser->waiting_count == 0)
            return complain(parser, "this bracket closes none");
        parser->waiting_count--;
    }
    return true;
}

static bool read_all(struct parser *parser)
{
    while (read_operand(parser)) {
        char symbol = *parser->at;
        if (symbol == '\0') {
            release(parser, '|');
            return parser->waiting_count == 0 || complain(parser, "a closing bracket is missing");
        }
        if (!strchr("&^|", symbol))
            return complain(
                parser, "expected &, ^ or |; a name with other characters goes in double quotes");
        release(parser, symbol);
        parser->waiting[parser->waiting_count++] = *parser->at++;
    }
    return false;
}

/* The terms, their names and the waiting operators share one allocation. */
rankd_status rankd_expression_parse(const char *text, rankd_expression *expression, char *error,
                                    size_t error_size)
{
    size_t most = strlen(text) + 1;
    struct parser parser = {.at = text, .terms = malloc(most * (sizeof(rankd_term) + 2))};
    if (!parser.terms) {
        snprintf(error, error_size, "out of memory");
        return RANKD_NO_MEMORY;
    }
    parser.names = (char *)(parser.terms + most);
    parser.waiting = parser.names + most;
    if (read_all(&parser)) {
        *expression = (rankd_expression){parser.terms, parser.count};
        return RANKD_OK;
    }
    char rest[24];
    text_copy(rest, sizeof rest, parser.at, strlen(parser.at));
    if (*parser.at)
        snprintf(error, error_size, "at \"%s\": %s", rest, parser.complaint);
    else
        snprintf(error, error_size, "at its end: %s", parser.complaint);
    free(parser.terms);
    return RANKD_INVALID;
}

void rankd_expression_free(rankd_expression *expression)
{
    free((void *)expression->terms);
    *expression = (rankd_expression){0};
}
