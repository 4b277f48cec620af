/* The commands about the whole store: list, verify, info and ping. */
#include <inttypes.h>

#include "client/cli/call.h"

static bool print_name(void *context, const rankd_item *item)
{
    (void)context;
    return puts(item->name) >= 0;
}

static bool collect(void *items, const rankd_item *item)
{
    json_t *object = item->damaged ? json_pack("{s:s, s:b}", "name", item->name, "damaged", true)
                                   : json_pack("{s:s, s:I, s:I}", "name", item->name, "length",
                                               (json_int_t)item->summary.length, "ones",
                                               (json_int_t)item->summary.ones);
    return json_array_append_new(items, object) == 0;
}

enum outcome command_list(struct call *call)
{
    const char *prefix = call->arguments.word_count ? call->arguments.words[0] : NULL;
    enum outcome outcome = call_connect(call);
    if (outcome != OUTCOME_DONE)
        return outcome;
    json_t *items = json_array();
    rankd_status status =
        rankd_client_list(call->client, prefix, call->json ? collect : print_name, items);
    if (status == RANKD_OK && call->json)
        return call_print_json(items);
    json_decref(items);
    return status == RANKD_STOPPED && !call->json ? OUTCOME_FAILED
                                                  : call_outcome(call->client, status);
}

/* Adds what is damaged to `faults`. `item` is NULL for the store's own records. */
static rankd_status verify_one(rankd_client *client, const json_t *item, json_t *faults)
{
    const char *name = json_string_value(json_object_get(item, "name"));
    rankd_status status = rankd_client_verify(client, name);
    bool listed_damaged = json_object_get(item, "damaged") != NULL;
    if (status != RANKD_DAMAGED &&
        !(listed_damaged && (status == RANKD_NOT_FOUND || status == RANKD_INVALID)))
        return status;
    json_t *text = status == RANKD_DAMAGED
                       ? json_string(rankd_client_error(client))
                       : json_sprintf("vector \"%s\" is damaged: its name fails its checks", name);
    complain("%s", json_string_value(text));
    json_array_append_new(faults, json_pack("{s:s?, s:o}", "name", name, "error", text));
    return RANKD_OK;
}

static rankd_status verify_all(rankd_client *client, json_t *items, json_t *faults)
{
    rankd_status status = verify_one(client, NULL, faults);
    status = status ? status : rankd_client_list(client, NULL, collect, items);
    for (size_t i = 0; status == RANKD_OK && i < json_array_size(items); i++) {
        progress_show("verifying", i, json_array_size(items));
        status = verify_one(client, json_array_get(items, i), faults);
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
    rankd_status status;
    if (call->arguments.word_count == 0)
        status = verify_all(call->client, items, faults);
    else if (json_array_append_new(items, json_pack("{s:s}", "name", call->arguments.words[0])) ==
             0)
        status = verify_one(call->client, json_array_get(items, 0), faults);
    else
        status = rankd_client_verify(call->client,
                                     call->arguments.words[0]); /* Not UTF-8; it will say so. */
    outcome = call_outcome(call->client, status);
    size_t damaged = json_array_size(faults);
    progress_clear();
    if (outcome == OUTCOME_DONE && call->json)
        outcome = call_print_json(json_pack("{s:b, s:I, s:O}", "ok", damaged == 0, "vectors",
                                            (json_int_t)json_array_size(items), "damaged", faults));
    else if (outcome == OUTCOME_DONE && damaged == 0)
        puts("ok");
    json_decref(items);
    json_decref(faults);
    return outcome == OUTCOME_DONE && damaged > 0 ? OUTCOME_FAILED : outcome;
}

enum outcome command_info(struct call *call)
{
    const rankd_info *info;
    enum outcome outcome = call_connect(call);
    outcome =
        outcome ? outcome : call_outcome(call->client, rankd_client_info(call->client, &info));
    if (outcome != OUTCOME_DONE)
        return outcome;
    return call_print_fields(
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
    outcome = outcome ? outcome : call_outcome(call->client, rankd_client_ping(call->client));
    if (outcome == OUTCOME_DONE && call->json)
        return call_print_json(json_pack("{s:b}", "ok", true));
    if (outcome == OUTCOME_DONE)
        puts("ok");
    return outcome;
}
