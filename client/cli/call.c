#include "client/cli/call.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define LOCK_WAIT_NS UINT64_C(2000000000)
#define LOCK_RETRY_MICROSECONDS 2000

static const char *variable(const char *name)
{
    const char *value = getenv(name);
    return value && *value ? value : NULL;
}

static const char *option_or(const struct call *call, enum option_id id, const char *name)
{
    return call->arguments.options[id] ? call->arguments.options[id] : variable(name);
}

const char *call_server(const struct call *call)
{
    return option_or(call, OPTION_SERVER, "RANKD_SERVER");
}

const char *call_error(const struct call *call)
{
    return call->client ? rankd_client_error(call->client) : rankd_store_error();
}

enum outcome call_outcome(const struct call *call, rankd_status status)
{
    if (status == RANKD_OK)
        return OUTCOME_DONE;
    if (status == RANKD_STOPPED && ferror(stdout))
        return OUTCOME_FAILED; /* The program's end says so. */
    const char *hint = "";
    if (status == RANKD_EXISTS)
        hint = "; give --replace to replace it";
    if (status == RANKD_NOT_FOUND && call->creates_as_set)
        hint = "; give --as-set to create it";
    if (status == RANKD_AUTH)
        hint = strstr(call_error(call), "TLS") ? "; give --tls or --tls-ca"
                                               : "; set RANKD_TOKEN or give --token-file";
    bool is_opening_store = !call->client && !call->store;
    if (status == RANKD_CONFLICT && is_opening_store && call->access != RANKD_READ)
        hint = "; if that is a daemon, write through it and leave out --data, or else try again";
    complain("%s%s", call_error(call), hint);
    bool is_lost = call->client &&
                   (status == RANKD_UNAVAILABLE || (status >= RANKD_IO && status <= RANKD_TLS));
    return is_lost ? OUTCOME_UNREACHED : OUTCOME_FAILED;
}

static rankd_status set_credentials(const struct call *call, rankd_client *client)
{
    const char *token = call->arguments.options[OPTION_TOKEN_FILE] ? NULL : variable("RANKD_TOKEN");
    const char *token_file = option_or(call, OPTION_TOKEN_FILE, "RANKD_TOKEN_FILE");
    const char *ca_file = option_or(call, OPTION_TLS_CA, "RANKD_TLS_CA");
    const char *tls = option_or(call, OPTION_TLS, "RANKD_TLS");
    rankd_status status = token_file && !token ? rankd_client_set_token_file(client, token_file)
                                               : rankd_client_set_token(client, token);
    bool wants_tls = tls && strcmp(tls, "0") != 0 && strcmp(tls, "false") != 0;
    if (status == RANKD_OK && (wants_tls || ca_file))
        status = rankd_client_set_tls(client, ca_file);
    return status;
}

static enum outcome connect_to_server(struct call *call, uint32_t timeout_ms)
{
    rankd_client *client = call->client = rankd_client_new();
    if (!client) {
        complain("out of memory");
        return OUTCOME_FAILED;
    }
    if (call->arguments.options[OPTION_TIMEOUT])
        rankd_client_set_timeouts(client, timeout_ms, timeout_ms);
    rankd_client_treat_as_sets(client, call->arguments.options[OPTION_AS_SET] != NULL);
    rankd_client_read_stale(client, call->arguments.options[OPTION_STALE] != NULL);
    rankd_status status = set_credentials(call, client);
    if (status != RANKD_OK)
        return call_outcome(call, status);
    status = rankd_client_connect(client, call_server(call));
    enum outcome outcome = call_outcome(call, status);
    return status == RANKD_INVALID ? OUTCOME_USAGE : outcome;
}

/* The directory's writer may be another rankctl, which is soon done. */
static rankd_status open_patiently(struct call *call, rankd_access access,
                                   const rankd_store_options *options)
{
    for (uint64_t stop_ns = now_ns() + LOCK_WAIT_NS;; usleep(LOCK_RETRY_MICROSECONDS)) {
        rankd_status status =
            rankd_store_open(call->arguments.options[OPTION_DATA], access, options, &call->store);
        if (status != RANKD_CONFLICT || access == RANKD_READ || now_ns() >= stop_ns)
            return status;
    }
}

/* $RANKD_DATA is the daemon's, and in its container must not take the place of the server. */
static enum outcome open_store(struct call *call, uint32_t timeout_ms)
{
    static const enum option_id for_servers[] = {OPTION_SERVER, OPTION_STALE, OPTION_TOKEN_FILE,
                                                 OPTION_TLS, OPTION_TLS_CA};
    const char *const *given = call->arguments.options;
    for (size_t i = 0; i < sizeof for_servers / sizeof *for_servers; i++) {
        if (given[for_servers[i]]) {
            complain("--data uses no server, so it does not go with --%s",
                     option_specs[for_servers[i]].name);
            return OUTCOME_USAGE;
        }
    }
    rankd_store_options options = RANKD_STORE_OPTIONS_INIT;
    options.timeout_ms = timeout_ms;
    if (given[OPTION_TIMEOUT] && timeout_ms == 0)
        options.timeout_ms = 1; /* 0 would be no timeout. */
    bool creates = call->access == RANKD_WRITE && given[OPTION_AS_SET];
    rankd_status status = open_patiently(call, creates ? RANKD_CREATE : call->access, &options);
    if (status == RANKD_OK && given[OPTION_AS_SET])
        call->store = rankd_store_as_sets(call->store);
    enum outcome outcome = call_outcome(call, status);
    return status == RANKD_INVALID ? OUTCOME_USAGE : outcome;
}

enum outcome call_connect(struct call *call)
{
    double seconds = 0;
    if (!arguments_real(&call->arguments, OPTION_TIMEOUT, 1e6, &seconds))
        return OUTCOME_USAGE;
    uint32_t timeout_ms = (uint32_t)(1000 * seconds);
    if (call->arguments.options[OPTION_DATA])
        return open_store(call, timeout_ms);
    return connect_to_server(call, timeout_ms);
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

bool call_range(const struct call *call, uint64_t *from, uint64_t *to)
{
    *from = 0;
    *to = RANKD_NONE;
    return arguments_integer(&call->arguments, OPTION_FROM, 0, UINT64_MAX, from) &&
           arguments_integer(&call->arguments, OPTION_TO, 0, UINT64_MAX, to);
}

void call_warn(void *file_name, const char *text)
{
    complain("warning: %s: %s", (const char *)file_name, text);
}
