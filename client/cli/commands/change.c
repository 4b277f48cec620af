/* change: several sets, clears and flips, all or none. */
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "client/cli/commands/commands.h"
#include "client/cli/print.h"

/* The changes of a command line. Both arrays have room for as many as it has words. */
struct change_list {
    rankd_change *changes;
    size_t count;
    uint64_t *positions; /* Each at the index of its word. */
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
    if (change->is_range)
        return false;
    if (!dots) {
        change->count++;
        return parse_integer(word, position);
    }
    *dots = '\0';
    change->is_range = change->count == 0 && parse_integer(word, &change->from) &&
                       parse_integer(dots + 2, &change->to);
    *dots = '.';
    return change->is_range;
}

static bool parse_changes(const struct arguments *arguments, struct change_list *list)
{
    for (size_t i = 0; i < arguments->word_count; i++) {
        rankd_change_kind kind;
        if (parse_kind(arguments->words[i], &kind) && i + 1 < arguments->word_count) {
            i++; /* To the name. */
            uint64_t *positions = &list->positions[i + 1];
            list->changes[list->count++] =
                (rankd_change){.name = arguments->words[i],
                               .kind = kind,
                               .positions = positions,
                               .changed = arguments->options[OPTION_CHANGED] ? positions : NULL};
        } else if (list->count == 0 ||
                   !parse_place(arguments->words[i], &list->changes[list->count - 1],
                                &list->positions[i])) {
            complain("\"%s\" is out of place: each change is set, clear or flip, a name, and then "
                     "positions or one FROM..TO",
                     arguments->words[i]);
            return false;
        }
    }
    return true;
}

static bool check_changes(const struct change_list *list)
{
    for (const rankd_change *change = list->changes; change < list->changes + list->count;
         change++) {
        if (change->is_range && change->changed) {
            complain("--changed does not go with the range for \"%s\"", change->name);
            return false;
        }
        if (!change->is_range && change->count == 0) {
            complain("the change to \"%s\" has no positions; is its name missing?", change->name);
            return false;
        }
    }
    return true;
}

static enum outcome print_changes(const struct call *call, const struct change_list *list)
{
    json_t *all = json_array();
    for (const rankd_change *change = list->changes; change < list->changes + list->count;
         change++) {
        json_t *fields = summary_json(change->name, &change->summary);
        json_t *changed = json_array();
        for (size_t i = 0; i < change->changed_count; i++) {
            json_array_append_new(changed, json_integer((json_int_t)change->changed[i]));
            if (!call->json)
                printf("%" PRIu64 "\t%s\n", change->changed[i], change->name);
        }
        if (change->changed)
            json_object_set(fields, "changed", changed);
        json_decref(changed);
        json_array_append_new(all, fields);
        if (!call->json)
            print_summary(call, RANKD_OK, "changed", change->name, &change->summary);
    }
    if (call->json)
        return print_json(all);
    json_decref(all);
    return OUTCOME_DONE;
}

static enum outcome make_changes(struct call *call, struct change_list *list)
{
    if (!parse_changes(&call->arguments, list) || !check_changes(list))
        return OUTCOME_USAGE;
    enum outcome outcome = call_connect(call);
    if (outcome == OUTCOME_DONE)
        outcome = call_outcome(call, ASK(call, change, list->changes, list->count));
    return outcome == OUTCOME_DONE ? print_changes(call, list) : outcome;
}

enum outcome command_change(struct call *call)
{
    size_t words = call->arguments.word_count;
    struct change_list list = {calloc(words, sizeof *list.changes), 0,
                               calloc(words, sizeof *list.positions)};
    enum outcome outcome = OUTCOME_FAILED;
    if (list.changes && list.positions)
        outcome = make_changes(call, &list);
    else
        complain("out of memory");
    free(list.changes);
    free(list.positions);
    return outcome;
}
