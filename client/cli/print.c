#include "client/cli/print.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

bool answers_print(struct answers *answers, const uint64_t *values, size_t count, bool may_be_none)
{
    bool json = answers->call->json;
    for (size_t i = 0; i < count; i++) {
        char digits[24] = "";
        const char *text = decimal_before(digits + sizeof digits - 1, values[i]);
        if (may_be_none && values[i] == RANKD_NONE)
            text = json ? "null" : "none";
        if (json)
            fputs_unlocked(answers->printed++ ? ", " : "[", stdout);
        fputs_unlocked(text, stdout);
        if (!json)
            putchar_unlocked('\n');
    }
    return !ferror(stdout);
}

enum outcome answers_end(const struct answers *answers, enum outcome outcome)
{
    if (answers->call->json && (outcome == OUTCOME_DONE || answers->printed > 0))
        puts(answers->printed ? "]" : "[]");
    return outcome;
}

json_t *text_json(const char *text)
{
    json_t *string = json_string(text);
    char *copy = string ? NULL : strdup(text);
    for (char *at = copy; at && *at; at++)
        if ((unsigned char)*at > '~')
            *at = '?';
    if (copy)
        string = json_string(copy);
    free(copy);
    return string;
}

json_t *summary_json(const char *name, const rankd_summary *summary)
{
    return json_pack("{s:s, s:I, s:I}", "name", name, "length", (json_int_t)summary->length, "ones",
                     (json_int_t)summary->ones);
}

json_t *expiry_json(uint64_t expires_at_ms)
{
    return expires_at_ms ? json_integer((json_int_t)expires_at_ms) : json_null();
}

enum outcome print_json(json_t *value)
{
    if (!value) {
        complain("out of memory");
        return OUTCOME_FAILED;
    }
    progress_clear();
    json_dumpf(value, stdout, JSON_REAL_PRECISION(9));
    putchar('\n');
    json_decref(value);
    return OUTCOME_DONE;
}

enum outcome print_fields(const struct call *call, json_t *fields)
{
    if (call->json || !fields)
        return print_json(fields);
    progress_clear();
    for (void *at = json_object_iter(fields); at; at = json_object_iter_next(fields, at)) {
        const json_t *value = json_object_iter_value(at);
        printf("%-20s", json_object_iter_key(at));
        if (json_is_string(value))
            puts(json_string_value(value));
        else if (json_is_integer(value))
            printf("%" JSON_INTEGER_FORMAT "\n", json_integer_value(value));
        else
            printf("%.*f\n", json_real_value(value) < 1 ? 3 : 1, json_real_value(value));
    }
    json_decref(fields);
    return OUTCOME_DONE;
}

enum outcome print_summary(const struct call *call, rankd_status status, const char *verb,
                           const char *name, const rankd_summary *summary)
{
    if (status != RANKD_OK)
        return call_outcome(call, status);
    if (call->json)
        return print_json(summary_json(name, summary));
    remark("%s %s: length %" PRIu64 ", ones %" PRIu64, verb, name, summary->length, summary->ones);
    return OUTCOME_DONE;
}
