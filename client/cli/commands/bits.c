/* set, clear and flip, of positions or of a range. */
#include <inttypes.h>
#include <string.h>

#include "client/cli/commands/commands.h"
#include "client/cli/print.h"
#include "client/cli/stream.h"
#include "client/cli/values.h"

/* A set, a clear or a flip of positions, which go in batches. */
struct batches {
    struct values values; /* First, so that it leads here. */
    struct answers changed;
    bool sent;
    uint64_t applied;
    rankd_summary summary;
};

/* A server of release 1 knows only the plain set and clear. */
static rankd_status send_change(const struct call *call, rankd_change *change)
{
    if (change->kind == RANKD_FLIP || change->changed)
        return ASK(call, change, change, 1);
    if (change->kind == RANKD_SET)
        return ASK(call, set, change->name, change->positions, change->count, &change->summary);
    return ASK(call, clear, change->name, change->positions, change->count, &change->summary);
}

/* An empty list is still sent once, so that an unknown name does not pass. */
static enum outcome take(struct values *values, bool at_end)
{
    (void)at_end;
    struct batches *batches = (struct batches *)values;
    const struct call *call = values->call;
    if (values->count == 0 && batches->sent)
        return OUTCOME_DONE;
    rankd_change change = {.name = call->arguments.words[0],
                           .kind = (rankd_change_kind)call->variant,
                           .positions = values->items,
                           .count = values->count,
                           .changed =
                               call->arguments.options[OPTION_CHANGED] ? values->items : NULL};
    rankd_status status = send_change(call, &change);
    values->count = 0;
    if (status != RANKD_OK)
        return call_outcome(call, status);
    batches->sent = true;
    batches->applied += change.count;
    batches->summary = change.summary;
    return answers_print(&batches->changed, change.changed, change.changed_count, false)
               ? OUTCOME_DONE
               : OUTCOME_FAILED;
}

static enum outcome take_so_far(void *values)
{
    return take(values, false);
}

static enum outcome take_line(void *context, char *line, uint64_t number)
{
    struct batches *batches = context;
    struct values *values = &batches->values;
    const char *shown = line + strspn(line, " \t");
    uint64_t position;
    size_t size = strlen(line);
    while (line[size - 1] == ' ' || line[size - 1] == '\t')
        line[--size] = '\0';
    if (!parse_integer(shown, &position)) {
        complain("standard input: line %" PRIu64
                 ": \"%.40s\" is not a position; --follow takes one a line, in digits alone",
                 number, shown);
        return OUTCOME_FAILED;
    }
    values->items[values->count++] = position;
    return values->count == values->batch ? take(values, false) : OUTCOME_DONE;
}

/* What came before a bad line is still applied, as it would have been had the line come later. */
static enum outcome follow(struct batches *batches, struct call *call)
{
    static uint64_t positions[1 << 16];
    const char *const *options = call->arguments.options;
    struct values *values = &batches->values;
    if (call->arguments.word_count > 1 || options[OPTION_COLUMN] || options[OPTION_THOUSANDS] ||
        options[OPTION_DECIMAL_COMMA]) {
        complain(
            "--follow takes positions from standard input only, one a line and in digits alone");
        return OUTCOME_USAGE;
    }
    *values = (struct values){
        .call = call, .items = positions, .batch = sizeof positions / sizeof *positions};
    enum outcome outcome = call_connect(call);
    if (outcome == OUTCOME_DONE)
        outcome = stream_read(&(struct stream){take_line, take_so_far, batches});
    if (outcome == OUTCOME_DONE)
        return take(values, true);
    if (values->count > 0)
        take(values, true);
    return outcome;
}

static enum outcome change_range(struct call *call)
{
    const struct arguments *arguments = &call->arguments;
    rankd_change change = {
        .name = arguments->words[0], .kind = (rankd_change_kind)call->variant, .is_range = true};
    if (arguments->options[OPTION_FOLLOW] || arguments->options[OPTION_CHANGED] ||
        arguments->options[OPTION_COLUMN]) {
        complain("--range does not go with --follow, --changed or --column");
        return OUTCOME_USAGE;
    }
    if (arguments->word_count != 3 || !parse_integer(arguments->words[1], &change.from) ||
        !parse_integer(arguments->words[2], &change.to)) {
        complain("--range takes two whole numbers after the name, FROM and TO");
        return OUTCOME_USAGE;
    }
    enum outcome outcome = call_connect(call);
    return outcome ? outcome
                   : print_summary(call, ASK(call, change, &change, 1), "changed", change.name,
                                   &change.summary);
}

/* The call's variant is the rankd_change_kind. */
enum outcome command_bits(struct call *call)
{
    const char *const *options = call->arguments.options;
    call->creates_as_set = call->variant != RANKD_CLEAR;
    if (options[OPTION_RANGE])
        return change_range(call);
    struct batches batches = {
        .values = {.take = take, .batch = RANKD_BATCH_MAX, .use = CELLS_POSITIONS},
        .changed = {call}};
    enum outcome outcome =
        options[OPTION_FOLLOW] ? follow(&batches, call) : values_run(&batches.values, call);
    if (outcome != OUTCOME_DONE && batches.applied > 0)
        complain("the first %" PRIu64 " positions were applied%s", batches.applied,
                 outcome == OUTCOME_UNREACHED ? ", and perhaps more" : "");
    if (options[OPTION_CHANGED])
        return answers_end(&batches.changed, outcome);
    return outcome ? outcome
                   : print_summary(call, RANKD_OK, "changed", call->arguments.words[0],
                                   &batches.summary);
}
