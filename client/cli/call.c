#include "client/cli/call.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

static const char *variable(const char *name)
{
    const char *value = getenv(name);
    return value && *value ? value : NULL;
}

static const char *option_or(const struct call *call, enum option_id id, const char *name)
{
    return call->arguments.options[id] ? call->arguments.options[id] : variable(name);
}

enum outcome call_outcome(const rankd_client *client, rankd_status status)
{
    if (status == RANKD_OK)
        return OUTCOME_DONE;
    const char *hint = "";
    if (status == RANKD_EXISTS)
        hint = "; give --replace to replace it";
    if (status == RANKD_AUTH)
        hint = strstr(rankd_client_error(client), "TLS") ? "; give --tls or --tls-ca"
                                                         : "; set RANKD_TOKEN or give --token-file";
    complain("%s%s", rankd_client_error(client), hint);
    return status >= RANKD_IO && status <= RANKD_TLS ? OUTCOME_UNREACHED : OUTCOME_FAILED;
}

static rankd_status set_credentials(const struct call *call, rankd_client *client)
{
    const char *token = call->arguments.options[OPTION_TOKEN_FILE] ? NULL : variable("RANKD_TOKEN");
    const char *token_file = option_or(call, OPTION_TOKEN_FILE, "RANKD_TOKEN_FILE");
    const char *ca_file = option_or(call, OPTION_TLS_CA, "RANKD_TLS_CA");
    const char *tls = option_or(call, OPTION_TLS, "RANKD_TLS");
    rankd_status status = token_file && !token ? rankd_client_set_token_file(client, token_file)
                                               : rankd_client_set_token(client, token);
    if (status == RANKD_OK &&
        (ca_file || (tls && strcmp(tls, "0") != 0 && strcmp(tls, "false") != 0)))
        status = rankd_client_set_tls(client, ca_file);
    return status;
}

enum outcome call_open(const struct call *call, rankd_client **client)
{
    double seconds = 0;
    if (!arguments_real(&call->arguments, OPTION_TIMEOUT, 1e6, &seconds))
        return OUTCOME_USAGE;
    *client = rankd_client_new();
    if (!*client) {
        complain("out of memory");
        return OUTCOME_FAILED;
    }
    if (seconds > 0)
        rankd_client_set_timeouts(*client, (uint32_t)(1000 * seconds), (uint32_t)(1000 * seconds));
    rankd_status status = set_credentials(call, *client);
    if (status != RANKD_OK)
        return call_outcome(*client, status);
    status = rankd_client_connect(*client, option_or(call, OPTION_SERVER, "RANKD_SERVER"));
    enum outcome outcome = call_outcome(*client, status);
    return status == RANKD_INVALID ? OUTCOME_USAGE : outcome;
}

enum outcome call_connect(struct call *call)
{
    return call_open(call, &call->client);
}

bool call_format(const struct call *call, const struct format **format)
{
    const char *name = call->arguments.options[OPTION_FORMAT];
    *format = name ? format_named(name) : NULL;
    if (!name || *format)
        return true;
    char known[160] = "";
    for (const struct format *const *other = formats; *other; other++)
        snprintf(known + strlen(known), sizeof known - strlen(known), "%s%s", *known ? ", " : "",
                 (*other)->name);
    complain("unknown format \"%s\"; the formats are %s", name, known);
    return false;
}

bool call_number_style(const struct arguments *arguments, struct number_style *style)
{
    const char *mark = arguments->options[OPTION_THOUSANDS];
    style->decimal_comma = arguments->options[OPTION_DECIMAL_COMMA] != NULL;
    if (!mark)
        return true;
    bool none = strcmp(mark, "none") == 0;
    style->thousands = (char)(none ? THOUSANDS_NONE : mark[0]);
    if (none || (strlen(mark) == 1 && strchr(style->decimal_comma ? ". " : ",. ", mark[0])))
        return true;
    complain(
        "--thousands takes a dot, a space, none, or without --decimal-comma a comma; not \"%s\"",
        mark);
    return false;
}

json_t *call_json_text(const char *text)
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

json_t *call_summary_json(const char *name, const rankd_summary *summary)
{
    return json_pack("{s:s, s:I, s:I}", "name", name, "length", (json_int_t)summary->length, "ones",
                     (json_int_t)summary->ones);
}

enum outcome call_print_json(json_t *value)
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

enum outcome call_print_fields(const struct call *call, json_t *fields)
{
    if (call->json || !fields)
        return call_print_json(fields);
    progress_clear();
    for (void *at = json_object_iter(fields); at; at = json_object_iter_next(fields, at)) {
        const json_t *value = json_object_iter_value(at);
        printf("%-20s", json_object_iter_key(at));
        if (json_is_string(value))
            puts(json_string_value(value));
        else if (json_is_integer(value))
            printf("%" JSON_INTEGER_FORMAT "\n", json_integer_value(value));
        else
            printf("%.1f\n", json_real_value(value));
    }
    json_decref(fields);
    return OUTCOME_DONE;
}

enum outcome call_report(const struct call *call, rankd_status status, const char *verb,
                         const char *name, const rankd_summary *summary)
{
    if (status != RANKD_OK)
        return call_outcome(call->client, status);
    if (call->json)
        return call_print_json(call_summary_json(name, summary));
    remark("%s %s: length %" PRIu64 ", ones %" PRIu64, verb, name, summary->length, summary->ones);
    return OUTCOME_DONE;
}

void call_warn(void *file_name, const char *text)
{
    complain("warning: %s: %s", (const char *)file_name, text);
}
