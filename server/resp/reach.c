#include "server/resp/reach.h"

#include <stdlib.h>

#include "proto/redis_names.h"
#include "rankd/rankd.h"
#include "server/resp/keys.h"
#include "server/resp/table.h"

void reach_visit_keys(const struct records *records,
                      void (*visit)(void *context, struct bytes name), void *context)
{
    const struct spec *spec = resp_find_spec(records->words[0]);
    bool has_setbits = word_is(records->words[0], "setbit");
    size_t end = has_setbits ? records->head.word_count : keys_end(spec, records->head.word_count);
    for (size_t i = (size_t)spec->first_key; i < end; i += has_setbits ? 3 : 1)
        visit(context, records->words[i]);
}

/* What is no expression has no names, and is refused wherever it runs. */
static bool visit_expression(const struct records *records,
                             void (*visit)(void *context, struct bytes name), void *context)
{
    struct redis_prefix prefix = redis_prefix_of(records->head.database);
    char name[sizeof prefix.text + REDIS_KEY_BYTES_MAX];
    char unused[8];
    rankd_expression parsed;
    char *text = strndup((const char *)records->words[1].data, records->words[1].size);
    rankd_status status =
        text ? rankd_expression_parse(text, &parsed, unused, sizeof unused) : RANKD_NO_MEMORY;
    free(text);
    if (status != RANKD_OK)
        return status != RANKD_NO_MEMORY;
    for (const rankd_term *term = parsed.terms; term < parsed.terms + parsed.count; term++) {
        if (term->kind != RANKD_TERM_NAME)
            continue;
        snprintf(name, sizeof name, "%s%s", prefix.text, term->name);
        visit(context, bytes_of_text(name));
    }
    rankd_expression_free(&parsed);
    return true;
}

static bool visit_record(const struct records *records,
                         void (*visit)(void *context, struct bytes name), void *context,
                         struct script_reach *reach)
{
    if (records->head.is_reply)
        return true;
    unsigned flags = resp_find_spec(records->words[0])->flags;
    reach->has_any_name |= (flags & (SPEC_READS_ANY | SPEC_CHANGES_ANY)) != 0;
    reach_visit_keys(records, visit, context);
    return !(flags & SPEC_EVALUATES) || visit_expression(records, visit, context);
}

bool reach_find(struct bytes text, void (*visit)(void *context, struct bytes name), void *context,
                struct script_reach *reach)
{
    struct text_head head;
    struct records records = records_of(text);
    bool has_memory = true;
    memcpy(&head, text.data, sizeof head);
    *reach = (struct script_reach){.may_span = !head.is_transaction};
    while (has_memory && records.at < records.end)
        has_memory = read_record(&records) && visit_record(&records, visit, context, reach);
    free(records.words);
    return has_memory;
}
