/* change: several sets, clears and flips, all or none. */
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "client/cli/commands/commands.h"
#include "client/cli/print.h"

/* The changes of a command line. There are no more of either than it has words. */
struct script {
    rankd_change *changes;
    size_t count;
    uint64_t *positions;
};

static bool parse_kind(const char *word, rankd_change_kind *kind)
{
    static const char *const kinds[] = {
        [RANKD_SET] = "set", [RANKD_CLEAR] = "clear", [RANKD_FLIP] = "flip"};
    for (*kind = RANKD_SET; *kind <= RANKD_FLIP; ++*kind)
        if (strcmp(word, kinds[*kind]) == 0)
            return true;
    return false;
}

/* A change has positions or one range. */
static bool parse_place(char *word, rankd_change *change, uint64_t *position)
{
    char *dots = strstr(word, "..");
    if (change->is_range || !dots)
        return !change->is_range && parse_integer(word, position) && ++change->count;
    *dots = '\0';
    change->is_range = change->count == 0 && parse_integer(word, &change->from) &&
                       parse_integer(dots + 2, &change->to);
    *dots = '.';
    return change->is_range;
}

static bool parse_script(const struct arguments *arguments, struct script *script)
{
    for (size_t i = 0; i < arguments->word_count; i++) {
        rankd_change_kind kind;
        if (parse_kind(arguments->words[i], &kind) && i + 1 < arguments->word_count) {
            uint64_t *positions = script->positions + ++i + 1;
            script->changes[script->count++] =
                (rankd_change){.name = arguments->words[i],
                               .kind = kind,
                               .positions = positions,
                               .changed = arguments->options[OPTION_CHANGED] ? positions : NULL};
        } else if (script->count == 0 ||
                   !parse_place(arguments->words[i], &script->changes[script->count - 1],
                                &script->positions[i])) {
            complain("\"%s\" is out of place: each change is set, clear or flip, a name, and then "
                     "positions or one FROM..TO",
                     arguments->words[i]);
            return false;
        }
    }
    return true;
}

static bool check_script(const struct script *script)
{
    for (const rankd_change *change = script->changes; change < script->changes + script->count;
         change++) {
        if (change->is_range ? change->changed != NULL : change->count == 0) {
            complain(change->is_range
                         ? "--changed does not go with the range for \"%s\""
                         : "the change to \"%s\" has no positions; is its name missing?",
                     change->name);
            return false;
        }
    }
    return true;
}

static enum outcome print_outcomes(const struct call *call, const struct script *script)
{
    json_t *outcomes = json_array();
    for (const rankd_change *change = script->changes; change < script->changes + script->count;
         change++) {
        json_t *outcome = summary_json(change->name, &change->summary);
        json_t *changed = json_array();
        for (size_t i = 0; i < change->changed_count; i++) {
            json_array_append_new(changed, json_integer((json_int_t)change->changed[i]));
            if (!call->json)
                printf("%" PRIu64 "\t%s\n", change->changed[i], change->name);
        }
        if (change->changed)
            json_object_set(outcome, "changed", changed);
        json_decref(changed);
        json_array_append_new(outcomes, outcome);
        if (!call->json)
            print_summary(call, RANKD_OK, "changed", change->name, &change->summary);
    }
    if (call->json)
        return print_json(outcomes);
    json_decref(outcomes);
    return OUTCOME_DONE;
}

enum outcome command_change(struct call *call)
{
    size_t words = call->arguments.word_count;
    struct script script = {calloc(words, sizeof *script.changes), 0,
                            calloc(words, sizeof *script.positions)};
    enum outcome outcome = OUTCOME_FAILED;
    if (script.changes && script.positions)
        outcome = parse_script(&call->arguments, &script) && check_script(&script)
                      ? call_connect(call)
                      : OUTCOME_USAGE;
    else
        complain("out of memory");
    outcome =
        outcome ? outcome : call_outcome(call, ASK(call, change, script.changes, script.count));
    outcome = outcome ? outcome : print_outcomes(call, &script);
    free(script.changes);
    free(script.positions);
    return outcome;
}
