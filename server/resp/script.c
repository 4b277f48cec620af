#include "server/resp/script.h"

#include <stdlib.h>

#include "server/resp/interpreter.h"
#include "server/resp/reach.h"
#include "server/resp/table.h"

#define JOINED_WORDS_MAX (3 << 16)

struct resp_script {
    struct buffer text;
    struct text_head head;
    unsigned flags;    /* Of all its commands. */
    size_t setbits_at; /* Where the last record is, if that has SETBITs, and else 0. */
    struct bytes *names;
};

struct resp_script *resp_script_new(bool is_transaction)
{
    struct resp_script *script = calloc(1, sizeof *script);
    if (script && buffer_append(&script->text, &script->head, sizeof script->head)) {
        script->head.is_transaction = is_transaction;
        return script;
    }
    free(script);
    return NULL;
}

void resp_script_free(struct resp_script *script)
{
    if (!script)
        return;
    buffer_free(&script->text);
    free(script->names);
    free(script);
}

size_t resp_script_bytes(const struct resp_script *script)
{
    return buffer_size(&script->text);
}

size_t resp_script_held_bytes(const struct resp_script *script)
{
    return script->text.capacity;
}

size_t resp_script_count(const struct resp_script *script)
{
    return script->head.count;
}

static bool add_words(struct resp_script *script, const struct bytes *words, size_t count)
{
    for (const struct bytes *word = words; word < words + count; word++)
        if (!buffer_append(&script->text, &(uint32_t){(uint32_t)word->size}, sizeof(uint32_t)) ||
            !buffer_append(&script->text, word->data, word->size))
            return false;
    script->head.count++;
    return true;
}

/* Makes the last record's words more by `count`, if that has SETBITs and room for them. */
static bool join_setbits(struct resp_script *script, uint32_t count)
{
    struct record_head head;
    uint8_t *last = buffer_bytes(&script->text) + script->setbits_at;
    if (script->setbits_at == 0)
        return false;
    memcpy(&head, last, sizeof head);
    head.word_count += count;
    if (head.word_count > JOINED_WORDS_MAX)
        return false;
    memcpy(last, &head, sizeof head);
    return true;
}

static bool sets_and_gets(const struct call *call)
{
    for (size_t i = 3; word_is(call->words[0], "set") && i < call->count; i++)
        if (word_is(call->words[i], "get"))
            return true;
    return false;
}

bool resp_script_add_call(struct resp_script *script, const struct call *call)
{
    bool is_setbit = word_is(call->words[0], "setbit");
    script->flags |= call->spec->flags | (sets_and_gets(call) ? SPEC_REPLIES_MUCH : 0);
    if (is_setbit && join_setbits(script, (uint32_t)call->count - 1))
        return add_words(script, call->words + 1, call->count - 1);
    struct record_head head = {(uint32_t)call->count, false, (uint8_t)call->database,
                               call->out->is_resp3, 0};
    script->setbits_at = is_setbit ? buffer_size(&script->text) : 0;
    return buffer_append(&script->text, &head, sizeof head) &&
           add_words(script, call->words, call->count);
}

bool resp_script_add_reply(struct resp_script *script, struct bytes reply)
{
    struct record_head head = {.word_count = 1, .is_reply = true};
    script->setbits_at = 0;
    return buffer_append(&script->text, &head, sizeof head) && add_words(script, &reply, 1);
}

/* Most transactions name a few keys again and again. */
static bool is_among_last(struct bytes name, const struct bytes *names, size_t count)
{
    for (size_t i = count - min64(count, 8); i < count; i++)
        if (bytes_equal(name, names[i]))
            return true;
    return false;
}

struct written_names {
    struct buffer list;
    bool lacks_memory;
};

static void add_name(void *context, struct bytes name)
{
    struct written_names *names = context;
    const struct bytes *kept = (const struct bytes *)names->list.memory;
    if (!is_among_last(name, kept, buffer_size(&names->list) / sizeof name))
        names->lacks_memory |= !buffer_append(&names->list, &name, sizeof name);
}

static bool list_names(struct resp_script *script, struct script *plain)
{
    struct records records = records_of(plain->text);
    struct written_names names = {0};
    while (!names.lacks_memory && records.at < records.end) {
        if (!read_record(&records))
            names.lacks_memory = true;
        else if (!records.head.is_reply && resp_find_spec(records.words[0])->flags & SPEC_WRITES)
            reach_visit_keys(&records, add_name, &names);
    }
    free(records.words);
    plain->names = script->names = (struct bytes *)names.list.memory;
    plain->name_count = buffer_size(&names.list) / sizeof *script->names;
    return !names.lacks_memory;
}

static void free_script(void *script)
{
    resp_script_free(script);
}

bool resp_script_submit(struct resp_script *script, const struct service *service,
                        struct request *request)
{
    bool writes = script->flags & SPEC_WRITES;
    memcpy(buffer_bytes(&script->text), &script->head, sizeof script->head);
    struct script plain = {.language = &resp_language,
                           .context = service,
                           .text = {buffer_bytes(&script->text), buffer_size(&script->text)},
                           .changes_any = script->flags & SPEC_CHANGES_ANY,
                           .is_atomic = script->head.is_transaction || script->flags & SPEC_ATOMIC,
                           .is_unbounded = script->flags & SPEC_UNBOUNDED,
                           .replies_much = script->flags & SPEC_REPLIES_MUCH};
    if (writes && !list_names(script, &plain)) {
        resp_script_free(script);
        return false;
    }
    size_t bytes = script->text.capacity + plain.name_count * sizeof *plain.names;
    request->command =
        (struct command){writes ? COMMAND_WRITE_SCRIPT : COMMAND_READ_SCRIPT, .script = plain};
    request->memory = (struct request_memory){script, bytes, free_script};
    request->frame_bytes = max64(request->frame_bytes, bytes);
    return true;
}
