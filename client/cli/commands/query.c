/* rank, select, get, count, next and prev. The call's variant is the rankd_query. */
#include <string.h>

#include "client/cli/commands/commands.h"
#include "client/cli/print.h"
#include "client/cli/values.h"

#define BATCH_VALUES 65536

struct queries {
    struct values values; /* First, so that it leads here. */
    rankd_query kind;
    bool asked;
    struct answers answers;
};

static enum outcome take(struct values *values, bool at_end)
{
    struct queries *queries = (struct queries *)values;
    const struct call *call = values->call;
    size_t width = queries->kind == RANKD_COUNT ? 2 : 1;
    size_t left = values->count % width; /* A FROM whose TO is yet to come. */
    if (at_end && left > 0) {
        complain("count takes pairs of FROM and TO, and the last has no TO");
        return OUTCOME_FAILED;
    }
    /* An empty list is still sent once, so that an unknown name does not pass. */
    if (values->count == left && (queries->asked || !at_end))
        return OUTCOME_DONE;
    queries->asked = true;
    rankd_status status = ASK(call, query, call->arguments.words[0], queries->kind, values->items,
                              values->count - left, values->items);
    if (status != RANKD_OK)
        return call_outcome(call, status);
    /* A set can have as many zeros before a position as RANKD_NONE's value. */
    bool may_be_none = queries->kind != RANKD_RANK_ZEROS;
    answers_print(&queries->answers, values->items, values->count / width, may_be_none);
    memmove(values->items, values->items + values->count - left, left * sizeof *values->items);
    values->count = left;
    return ferror(stdout) ? OUTCOME_FAILED : OUTCOME_DONE;
}

enum outcome command_query(struct call *call)
{
    struct queries queries = {.values = {.take = take, .batch = BATCH_VALUES, .use = CELLS_QUERIES},
                              .kind = (rankd_query)call->variant,
                              .answers = {call}};
    if (call->arguments.options[OPTION_WINDOWS])
        return command_windows(call);
    if (queries.kind == RANKD_COUNT)
        queries.values.use = CELLS_QUERY_PAIRS;
    if (call->arguments.options[OPTION_ZEROS])
        queries.kind = queries.kind == RANKD_RANK ? RANKD_RANK_ZEROS : RANKD_SELECT_ZEROS;
    if (queries.kind == RANKD_COUNT && call->arguments.word_count % 2 == 0) {
        complain("count takes both FROM and TO");
        return OUTCOME_USAGE;
    }
    return answers_end(&queries.answers, values_run(&queries.values, call));
}
