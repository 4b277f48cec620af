/* The commands that make, move and take away whole vectors: combine, rename, delete and expire. */
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "client/cli/commands/commands.h"
#include "client/cli/print.h"

#define EXPIRE_SECONDS_MAX 3e10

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
    rankd_status status = ASK(call, combine, op, words[1], (const char *const *)words + 2,
                              call->arguments.word_count - 2, &summary);
    return print_summary(call, status, "built", words[1], &summary);
}

enum outcome command_rename(struct call *call)
{
    char **words = call->arguments.words;
    enum outcome outcome = call_connect(call);
    if (outcome != OUTCOME_DONE)
        return outcome;
    rankd_summary summary;
    rankd_status status = ASK(call, rename, words[0], words[1],
                              call->arguments.options[OPTION_REPLACE] != NULL, &summary);
    return print_summary(call, status, "renamed to", words[1], &summary);
}

static rankd_status delete_names(const struct call *call, uint64_t *deleted)
{
    const struct arguments *arguments = &call->arguments;
    rankd_status status = RANKD_OK;
    for (size_t done = 0; status == RANKD_OK && done < arguments->word_count;
         done += RANKD_DELETES_MAX) {
        size_t left = arguments->word_count - done;
        uint64_t count = 0;
        status = ASK(call, delete_many, (const char *const *)arguments->words + done,
                     left < RANKD_DELETES_MAX ? left : RANKD_DELETES_MAX, &count);
        *deleted += count;
    }
    return status;
}

enum outcome command_delete(struct call *call)
{
    const struct arguments *arguments = &call->arguments;
    const char *prefix = arguments->options[OPTION_PREFIX];
    bool has_names = arguments->word_count > 0;
    bool is_usage_right = prefix ? *prefix && !has_names : has_names;
    if (!is_usage_right) {
        complain("usage: rankctl delete NAME..., or rankctl delete --prefix P with a P that is not "
                 "empty");
        return OUTCOME_USAGE;
    }
    enum outcome outcome = call_connect(call);
    if (outcome != OUTCOME_DONE)
        return outcome;
    if (arguments->word_count == 1 && !arguments->options[OPTION_AS_SET]) {
        rankd_summary summary;
        return print_summary(call, ASK(call, delete, arguments->words[0], &summary), "deleted",
                             arguments->words[0], &summary);
    }
    uint64_t deleted = 0;
    outcome = call_outcome(call, prefix ? ASK(call, delete_prefix, prefix, &deleted)
                                        : delete_names(call, &deleted));
    if (outcome == OUTCOME_DONE && call->json)
        return print_json(json_pack("{s:I}", "deleted", (json_int_t)deleted));
    if (outcome == OUTCOME_DONE || deleted > 0)
        (outcome == OUTCOME_DONE ? remark : complain)("deleted %" PRIu64 " vector%s", deleted,
                                                      deleted == 1 ? "" : "s");
    return outcome;
}

static bool parse_lifetime(const char *text, uint64_t *after_ms)
{
    char *end;
    double seconds = strtod(text, &end);
    bool is_number = text[0] && !text[strspn(text, "0123456789.")] && *end == '\0' &&
                     seconds <= EXPIRE_SECONDS_MAX;
    *after_ms = is_number ? (uint64_t)ceil(1000 * seconds) : RANKD_NONE;
    if (is_number || strcmp(text, "never") == 0)
        return true;
    complain("expire takes seconds from 0 to %.0f, or never; not \"%s\"", EXPIRE_SECONDS_MAX, text);
    return false;
}

enum outcome command_expire(struct call *call)
{
    const char *name = call->arguments.words[0];
    uint64_t after_ms;
    if (!parse_lifetime(call->arguments.words[1], &after_ms))
        return OUTCOME_USAGE;
    enum outcome outcome = call_connect(call);
    if (outcome != OUTCOME_DONE)
        return outcome;
    rankd_summary summary;
    return print_summary(call, ASK(call, expire, name, after_ms, &summary),
                         after_ms == RANKD_NONE ? "keeping" : "will delete", name, &summary);
}
