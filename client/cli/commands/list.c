#include "client/cli/commands/list.h"

#include <unistd.h>

#include "client/cli/commands/commands.h"
#include "client/cli/print.h"

static bool print_name(void *context, const rankd_item *item)
{
    (void)context;
    return puts(item->name) >= 0;
}

bool list_collect(void *items, const rankd_item *item)
{
    json_t *object = item->damaged ? json_pack("{s:s, s:b}", "name", item->name, "damaged", true)
                                   : summary_json(item->name, &item->summary);
    return json_array_append_new(items, object) == 0;
}

/* Takes out the vectors that have gone since they were listed. */
static rankd_status add_details(const struct call *call, json_t *items)
{
    for (size_t i = json_array_size(items); i-- > 0;) {
        json_t *item = json_array_get(items, i);
        const rankd_stat *stat;
        if (json_object_get(item, "damaged"))
            continue;
        progress_show("listing", json_array_size(items) - i, json_array_size(items));
        rankd_status status =
            ASK(call, stat, json_string_value(json_object_get(item, "name")), &stat);
        if (status == RANKD_NOT_FOUND)
            json_array_remove(items, i);
        else if (status == RANKD_DAMAGED)
            json_object_set_new(item, "damaged", json_true());
        else if (status != RANKD_OK)
            return status;
        else
            json_object_update_new(item, json_pack("{s:I, s:I, s:I, s:o}", "length",
                                                   (json_int_t)stat->length, "ones",
                                                   (json_int_t)stat->ones, "stored_bytes",
                                                   (json_int_t)stat->stored_bytes, "expires_at_ms",
                                                   expiry_json(stat->expires_at_ms)));
    }
    return RANKD_OK;
}

/* The name comes last, since it may have spaces. */
static void print_details(const json_t *items)
{
    static const char *const numbers[] = {"length", "ones", "stored_bytes"};
    progress_clear();
    if (isatty(STDOUT_FILENO))
        printf("%14s %14s %14s  %-20s  name\n", numbers[0], numbers[1], numbers[2], "expires");
    for (size_t i = 0; i < json_array_size(items); i++) {
        const json_t *item = json_array_get(items, i);
        bool damaged = json_object_get(item, "damaged") != NULL;
        for (size_t column = 0; column < 3; column++) {
            if (damaged)
                printf("%14s ", "-");
            else
                printf("%14" JSON_INTEGER_FORMAT " ",
                       json_integer_value(json_object_get(item, numbers[column])));
        }
        uint64_t expires_at_ms =
            (uint64_t)json_integer_value(json_object_get(item, "expires_at_ms"));
        printf(" %-20s  %s\n", damaged ? "damaged" : date_text(expires_at_ms).text,
               json_string_value(json_object_get(item, "name")));
    }
}

enum outcome command_list(struct call *call)
{
    const char *prefix = call->arguments.word_count ? call->arguments.words[0] : NULL;
    bool is_long = call->arguments.options[OPTION_LONG] != NULL;
    enum outcome outcome = call_connect(call);
    if (outcome != OUTCOME_DONE)
        return outcome;
    json_t *items = json_array();
    rankd_status status =
        ASK(call, list, prefix, call->json || is_long ? list_collect : print_name, items);
    if (status == RANKD_OK && is_long)
        status = add_details(call, items);
    if (status == RANKD_OK && call->json)
        return print_json(items);
    if (status == RANKD_OK && is_long)
        print_details(items);
    json_decref(items);
    return call_outcome(call, status);
}
