/* The commands about the whole store: verify, compact, info and ping. */
#include <inttypes.h>

#include "client/cli/commands/commands.h"
#include "client/cli/commands/list.h"
#include "client/cli/print.h"

/* Adds what is damaged to `faults`. `item` is NULL for the store's own records. */
static rankd_status verify_one(const struct call *call, const json_t *item, json_t *faults)
{
    const char *name = json_string_value(json_object_get(item, "name"));
    rankd_status status = ASK(call, verify, name);
    bool listed_damaged = json_object_get(item, "damaged") != NULL;
    if (status != RANKD_DAMAGED &&
        !(listed_damaged && (status == RANKD_NOT_FOUND || status == RANKD_INVALID)))
        return status;
    json_t *text = status == RANKD_DAMAGED
                       ? json_string(call_error(call))
                       : json_sprintf("vector \"%s\" is damaged: its name fails its checks", name);
    complain("%s", json_string_value(text));
    json_array_append_new(faults, json_pack("{s:s?, s:o}", "name", name, "error", text));
    return RANKD_OK;
}

static rankd_status verify_all(const struct call *call, json_t *items, json_t *faults)
{
    rankd_status status = verify_one(call, NULL, faults);
    status = status ? status : ASK(call, list, NULL, list_collect, items);
    for (size_t i = 0; status == RANKD_OK && i < json_array_size(items); i++) {
        progress_show("verifying", i, json_array_size(items));
        status = verify_one(call, json_array_get(items, i), faults);
        status = status == RANKD_NOT_FOUND ? RANKD_OK : status; /* It was deleted meanwhile. */
    }
    return status;
}

enum outcome command_verify(struct call *call)
{
    enum outcome outcome = call_connect(call);
    if (outcome != OUTCOME_DONE)
        return outcome;
    json_t *items = json_array();
    json_t *faults = json_array();
    const char *name = call->arguments.word_count > 0 ? call->arguments.words[0] : NULL;
    rankd_status status;
    if (!name)
        status = verify_all(call, items, faults);
    else if (json_array_append_new(items, json_pack("{s:s}", "name", name)) == 0)
        status = verify_one(call, json_array_get(items, 0), faults);
    else
        status = ASK(call, verify, name); /* Not UTF-8; it will say so. */
    outcome = call_outcome(call, status);
    size_t damaged = json_array_size(faults);
    progress_clear();
    if (outcome == OUTCOME_DONE && call->json)
        outcome = print_json(json_pack("{s:b, s:I, s:O}", "ok", damaged == 0, "vectors",
                                       (json_int_t)json_array_size(items), "damaged", faults));
    else if (outcome == OUTCOME_DONE && damaged == 0)
        puts("ok");
    json_decref(items);
    json_decref(faults);
    return outcome == OUTCOME_DONE && damaged > 0 ? OUTCOME_FAILED : outcome;
}

enum outcome command_compact(struct call *call)
{
    uint64_t before = 0;
    uint64_t after = 0;
    enum outcome outcome = call_connect(call);
    outcome = outcome ? outcome : call_outcome(call, ASK(call, compact, &before, &after));
    if (outcome == OUTCOME_DONE && call->json)
        return print_json(json_pack("{s:I, s:I}", "bytes_before", (json_int_t)before, "bytes_after",
                                    (json_int_t)after));
    if (outcome == OUTCOME_DONE)
        remark("compacted data.mdb from %s to %s", size_text(before).text, size_text(after).text);
    return outcome;
}

enum outcome command_info(struct call *call)
{
    const rankd_info *info;
    enum outcome outcome = call_connect(call);
    outcome = outcome ? outcome : call_outcome(call, ASK(call, info, &info));
    if (outcome != OUTCOME_DONE)
        return outcome;
    return print_fields(
        call,
        json_pack("{s:s, s:I, s:s, s:I, s:I, s:I, s:I, s:I, s:I, s:I, s:I}", "version",
                  info->version, "format_version", (json_int_t)info->format_version, "kernel",
                  info->kernel, "threads", (json_int_t)info->threads, "uptime_seconds",
                  (json_int_t)info->uptime_seconds, "connections", (json_int_t)info->connections,
                  "requests", (json_int_t)info->requests, "vectors", (json_int_t)info->vectors,
                  "file_bytes", (json_int_t)info->file_bytes, "used_bytes",
                  (json_int_t)info->used_bytes, "max_bytes", (json_int_t)info->max_bytes));
}

enum outcome command_ping(struct call *call)
{
    enum outcome outcome = call_connect(call);
    if (outcome == OUTCOME_DONE && call->client) /* A store has answered by opening. */
        outcome = call_outcome(call, rankd_client_ping(call->client));
    if (outcome == OUTCOME_DONE && call->json)
        return print_json(json_pack("{s:b}", "ok", true));
    if (outcome == OUTCOME_DONE)
        puts("ok");
    return outcome;
}
