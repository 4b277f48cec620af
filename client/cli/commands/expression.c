/* ones, positions and derive. */
#include <inttypes.h>

#include "client/cli/commands/commands.h"
#include "client/cli/print.h"
#include "client/cli/stream.h"

/* Expressions that are counted together, from one snapshot. */
struct batch {
    struct answers answers;
    uint64_t from, to;
    size_t count, names;
    rankd_expression expressions[RANKD_EXPRESSIONS_MAX];
    uint64_t ones[RANKD_EXPRESSIONS_MAX];
};

/* `line` is that of standard input, or 0. */
static bool parse(const char *text, uint64_t line, rankd_expression *expression)
{
    char error[256];
    if (rankd_expression_parse(text, expression, error, sizeof error) == RANKD_OK)
        return true;
    if (line > 0)
        complain("standard input: line %" PRIu64 " is no expression: %s", line, error);
    else
        complain("\"%.200s\" is no expression: %s", text, error);
    return false;
}

static void empty_batch(struct batch *batch)
{
    while (batch->count > 0)
        rankd_expression_free(&batch->expressions[--batch->count]);
    batch->names = 0;
}

static enum outcome count_batch(void *context)
{
    struct batch *batch = context;
    const struct call *call = batch->answers.call;
    if (batch->count == 0)
        return OUTCOME_DONE;
    rankd_status status =
        ASK(call, ones, batch->expressions, batch->count, batch->from, batch->to, batch->ones);
    if (status == RANKD_OK && !answers_print(&batch->answers, batch->ones, batch->count, false))
        status = RANKD_STOPPED;
    empty_batch(batch);
    return call_outcome(call, status);
}

static enum outcome add_to_batch(void *context, char *text, uint64_t line)
{
    struct batch *batch = context;
    rankd_expression expression;
    if (!parse(text, line, &expression))
        return OUTCOME_FAILED;
    size_t names = 0;
    for (size_t i = 0; i < expression.count; i++)
        names += expression.terms[i].kind == RANKD_TERM_NAME;
    bool is_full =
        batch->count == RANKD_EXPRESSIONS_MAX || batch->names + names > RANKD_EXPRESSIONS_NAMES_MAX;
    enum outcome outcome = is_full ? count_batch(batch) : OUTCOME_DONE;
    batch->expressions[batch->count++] = expression;
    batch->names += names;
    return outcome;
}

enum outcome command_ones(struct call *call)
{
    static struct batch batch;
    const struct arguments *arguments = &call->arguments;
    batch.answers.call = call;
    if (!call_range(call, &batch.from, &batch.to))
        return OUTCOME_USAGE;
    for (size_t i = 0; i < arguments->word_count; i++) {
        rankd_expression checked;
        if (!parse(arguments->words[i], 0, &checked))
            return OUTCOME_USAGE;
        rankd_expression_free(&checked);
    }
    enum outcome outcome = call_connect(call);
    for (size_t i = 0; outcome == OUTCOME_DONE && i < arguments->word_count; i++)
        outcome = add_to_batch(&batch, arguments->words[i], 0);
    if (outcome == OUTCOME_DONE && arguments->word_count == 0)
        outcome = stream_read(&(struct stream){add_to_batch, count_batch, &batch});
    outcome = outcome ? outcome : count_batch(&batch);
    empty_batch(&batch);
    return answers_end(&batch.answers, outcome);
}

static bool print_positions(void *answers, const uint64_t *positions, size_t count)
{
    return answers_print(answers, positions, count, false);
}

enum outcome command_positions(struct call *call)
{
    const struct arguments *arguments = &call->arguments;
    struct answers answers = {.call = call};
    rankd_expression expression;
    uint64_t from;
    uint64_t to;
    uint64_t skip = 0;
    uint64_t limit = RANKD_NONE;
    if (!call_range(call, &from, &to) ||
        !arguments_integer(arguments, OPTION_SKIP, 0, UINT64_MAX, &skip) ||
        !arguments_integer(arguments, OPTION_LIMIT, 0, UINT64_MAX, &limit) ||
        !parse(arguments->words[0], 0, &expression))
        return OUTCOME_USAGE;
    enum outcome outcome = call_connect(call);
    if (outcome == OUTCOME_DONE)
        outcome = call_outcome(call, ASK(call, positions, &expression, from, to, skip, limit,
                                         print_positions, &answers));
    rankd_expression_free(&expression);
    return answers_end(&answers, outcome);
}

enum outcome command_derive(struct call *call)
{
    const char *name = call->arguments.words[0];
    rankd_expression expression;
    rankd_summary summary;
    if (!parse(call->arguments.words[1], 0, &expression))
        return OUTCOME_USAGE;
    enum outcome outcome = call_connect(call);
    if (outcome == OUTCOME_DONE)
        outcome = print_summary(call, ASK(call, derive, name, &expression, &summary), "built", name,
                                &summary);
    rankd_expression_free(&expression);
    return outcome;
}
