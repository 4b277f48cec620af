/* The commands that change vectors without a file: set, clear, combine, rename and delete. */
#include <inttypes.h>
#include <string.h>

#include "client/cli/values.h"

struct changes {
    struct values values;
    uint64_t applied;
    rankd_summary summary;
};

static enum outcome take(struct values *values, bool at_end)
{
    (void)at_end;
    struct changes *changes = (struct changes *)values;
    const struct call *call = values->call;
    rankd_status status = (call->variant ? rankd_client_set : rankd_client_clear)(
        call->client, call->arguments.words[0], values->items, values->count, &changes->summary);
    changes->applied += status == RANKD_OK ? values->count : 0;
    values->count = 0;
    return call_outcome(call->client, status);
}

/* The call's variant is the bit. */
enum outcome command_change(struct call *call)
{
    struct changes changes = {
        .values = {.take = take, .batch = RANKD_BATCH_MAX, .use = CELLS_POSITIONS}};
    enum outcome outcome = values_run(&changes.values, call);
    if (outcome == OUTCOME_DONE)
        return call_report(call, RANKD_OK, "changed", call->arguments.words[0], &changes.summary);
    if (changes.applied > 0)
        complain("the first %" PRIu64 " positions were applied, in batches of %d", changes.applied,
                 RANKD_BATCH_MAX);
    return outcome;
}

enum outcome command_combine(struct call *call)
{
    static const char *const operators[] = {
        [RANKD_AND] = "and", [RANKD_OR] = "or", [RANKD_XOR] = "xor", [RANKD_AND_NOT] = "andnot"};
    char **words = call->arguments.words;
    rankd_operator op = RANKD_AND;
    while (op <= RANKD_AND_NOT && strcmp(words[0], operators[op]) != 0)
        op++;
    if (op > RANKD_AND_NOT) {
        complain("combine takes and, or, xor or andnot, not \"%s\"", words[0]);
        return OUTCOME_USAGE;
    }
    enum outcome outcome = call_connect(call);
    if (outcome != OUTCOME_DONE)
        return outcome;
    rankd_summary summary;
    rankd_status status =
        rankd_client_combine(call->client, op, words[1], (const char *const *)words + 2,
                             call->arguments.word_count - 2, &summary);
    return call_report(call, status, "built", words[1], &summary);
}

enum outcome command_rename(struct call *call)
{
    char **words = call->arguments.words;
    enum outcome outcome = call_connect(call);
    if (outcome != OUTCOME_DONE)
        return outcome;
    rankd_summary summary;
    rankd_status status =
        rankd_client_rename(call->client, words[0], words[1],
                            call->arguments.options[OPTION_REPLACE] != NULL, &summary);
    return call_report(call, status, "renamed to", words[1], &summary);
}

enum outcome command_delete(struct call *call)
{
    const char *name = call->arguments.words[0];
    enum outcome outcome = call_connect(call);
    if (outcome != OUTCOME_DONE)
        return outcome;
    rankd_summary summary;
    return call_report(call, rankd_client_delete(call->client, name, &summary), "deleted", name,
                       &summary);
}
