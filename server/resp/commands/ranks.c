/* rankd's own commands. Each takes its vectors as sets, and gives -1 for no position. */
#include "rankd/rankd.h"
#include "server/resp/commands/common.h"

enum {
    EXPRESSION_BYTES_MAX = 1 << 20,
    POSITION_BYTES_MAX = 22, /* In a reply. */
};

static bool parse_number(struct call *call, struct bytes word, uint64_t *value)
{
    int64_t number = -1;
    bool is_integer = word_integer(word, &number);
    *value = (uint64_t)number;
    return (is_integer && number >= 0) ||
           call_fail(call, "'%.*s' is not an integer from 0 up", WORD_SHOWN(word));
}

/* The numbers may end with the word ZEROS, if `of_zeros` is another kind. */
static void query(struct call *call, enum query_kind of_ones, enum query_kind of_zeros)
{
    bool zeros = of_zeros != of_ones && word_is(call->words[call->count - 1], "zeros");
    size_t count = call->count - 2 - zeros;
    uint64_t *values = call_take(call, count * sizeof *values);
    for (size_t i = 0; values && i < count; i++)
        if (!parse_number(call, call->words[2 + i], &values[i]))
            return;
    if (values && call_has_room(call, count * POSITION_BYTES_MAX))
        call_finish(call, query_of(call->words[1], zeros ? of_zeros : of_ones, values, count),
                    FORM_NUMBERS);
}

void run_rank(struct call *call)
{
    query(call, QUERY_RANK, QUERY_RANK_ZEROS);
}

void run_select_ones(struct call *call)
{
    query(call, QUERY_SELECT, QUERY_SELECT_ZEROS);
}

void run_next(struct call *call)
{
    query(call, QUERY_NEXT, QUERY_NEXT);
}

void run_prev(struct call *call)
{
    query(call, QUERY_PREV, QUERY_PREV);
}

static bool add_name(struct call *call, const char *key, struct bytes *name)
{
    size_t size = strlen(key) + 1;
    char *kept = call_take(call, size);
    return kept && key_to_name(call, call->database, bytes_of_text(memcpy(kept, key, size)), name);
}

static bool convert(struct call *call, const rankd_expression *parsed,
                    struct expression *expression)
{
    static const uint32_t kinds[] = {[RANKD_TERM_NAME] = TERM_NAME,
                                     [RANKD_TERM_NOT] = TERM_NOT,
                                     [RANKD_TERM_AND] = TERM_AND,
                                     [RANKD_TERM_OR] = TERM_OR,
                                     [RANKD_TERM_XOR] = TERM_XOR};
    if (parsed->count > EXPRESSION_TERMS_MAX)
        return call_fail(call, "an expression has at most %d terms", EXPRESSION_TERMS_MAX);
    uint32_t *terms = call_take(call, parsed->count * sizeof *terms);
    struct bytes *names = call_take(call, parsed->count * sizeof *names);
    if (!terms || !names)
        return false;
    *expression = (struct expression){names, 0, terms, parsed->count};
    for (size_t i = 0; i < parsed->count; i++) {
        terms[i] = kinds[parsed->terms[i].kind];
        if (terms[i] == TERM_NAME &&
            !add_name(call, parsed->terms[i].name, &names[expression->name_count++]))
            return false;
    }
    return true;
}

static bool parse_expression(struct call *call, struct bytes word, struct expression *expression)
{
    char error[200];
    rankd_expression parsed;
    if (word.size > EXPRESSION_BYTES_MAX || memchr(word.data, '\0', word.size))
        return call_fail(call, "an expression has at most %d bytes, and no zero byte",
                         EXPRESSION_BYTES_MAX);
    char *text = call_take(call, word.size + 1);
    if (!text)
        return false;
    if (rankd_expression_parse(memcpy(text, word.data, word.size), &parsed, error, sizeof error))
        return call_fail(call, "this is no expression: %s", error);
    bool converted = convert(call, &parsed, expression);
    rankd_expression_free(&parsed);
    return converted;
}

enum option {
    OPTION_FROM,
    OPTION_TO,
    OPTION_SKIP,
    OPTION_LIMIT,
    OPTIONS,
};

struct asked_ones {
    struct expression expression;
    uint64_t options[OPTIONS];
    struct range range;
    size_t found;
};

/* It takes the options below `end`. NULL with an error. */
static struct asked_ones *parse_asked_ones(struct call *call, enum option end)
{
    static const char *const names[OPTIONS] = {"from", "to", "skip", "limit"};
    struct asked_ones *asked = call->state = call_take(call, sizeof *asked);
    if (!asked || !parse_expression(call, call->words[1], &asked->expression))
        return NULL;
    uint64_t *options = asked->options;
    options[OPTION_TO] = options[OPTION_LIMIT] = UINT64_MAX;
    for (size_t at = 2; at < call->count; at += 2) {
        enum option option = word_find(call->words[at], names, end);
        if (option == end || at + 1 == call->count) {
            call_fail_syntax(call);
            return NULL;
        }
        if (!parse_number(call, call->words[at + 1], &options[option]))
            return NULL;
    }
    asked->range =
        (struct range){options[OPTION_FROM], options[OPTION_TO], options[OPTION_TO] != UINT64_MAX};
    return asked;
}

void run_ones(struct call *call)
{
    const struct asked_ones *asked = parse_asked_ones(call, OPTION_SKIP);
    if (asked)
        call_finish(call,
                    (struct command){COMMAND_ONES, .ones = {&asked->expression, 1, asked->range},
                                     .as_set = true},
                    FORM_NUMBER);
}

static void put_positions(struct call *call)
{
    struct asked_ones *asked = call->state;
    const struct result *result = call->result;
    for (size_t i = 0; i < result->answers.count; i++)
        put_integer(call->out, (int64_t)result->answers.values[i]);
    asked->found += result->answers.count;
    if (!call_has_room(call, 0))
        return;
    if (result->more) {
        call_ask(call, (struct command){.kind = COMMAND_NEXT}, put_positions);
        return;
    }
    size_t head_at = output_size(call->out);
    put_array(call->out, asked->found);
    output_move_back(call->out, head_at, call->reply_start);
}

void run_positions(struct call *call)
{
    const struct asked_ones *asked = parse_asked_ones(call, OPTIONS);
    if (asked)
        call_ask(call,
                 (struct command){COMMAND_POSITIONS,
                                  .positions = {asked->expression, asked->range,
                                                asked->options[OPTION_SKIP],
                                                asked->options[OPTION_LIMIT]},
                                  .as_set = true},
                 put_positions);
}
