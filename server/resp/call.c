#include "server/resp/call.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

struct call_block {
    struct call_block *next;
    _Alignas(16) uint8_t bytes[];
};

void call_free(struct call *call)
{
    while (call->blocks) {
        struct call_block *block = call->blocks;
        call->blocks = block->next;
        free(block);
    }
    call->spare_used = call->block_bytes = 0;
}

void call_begin(struct call *call, struct output *out)
{
    call_free(call);
    call->out = out;
    call->reply_start = output_size(out);
    call->has_asked = call->answers_several = false;
    call->state = NULL;
    call->reply_room = 0;
}

void *call_take(struct call *call, size_t size)
{
    size = (size + 15) / 16 * 16;
    if (size <= sizeof call->spare - call->spare_used) {
        call->spare_used += size;
        return memset(call->spare + call->spare_used - size, 0, size);
    }
    struct call_block *block = calloc(1, sizeof *block + size);
    if (!block) {
        call->out->lacks_memory = true;
        return NULL;
    }
    block->next = call->blocks;
    call->blocks = block;
    call->block_bytes += size;
    return block->bytes;
}

void call_ask(struct call *call, struct command command, stage *then)
{
    call->has_asked = true;
    call->command = command;
    call->then = then;
}

void call_finish(struct call *call, struct command command, enum form form)
{
    call_ask(call, command, NULL);
    call->form = form;
}

void call_look_up(struct call *call, struct bytes name, stage *then)
{
    call_ask(call, (struct command){.kind = COMMAND_LOOK_UP, .name = name}, then);
}

static void drop_reply(struct call *call)
{
    struct buffer *buffer = call->out->buffer;
    buffer->end = buffer->start + call->reply_start;
}

void call_go_on(struct call *call, struct script_outcome outcome)
{
    const struct result *result = call->result = outcome.result;
    bool has_looked_up = call->command.kind == COMMAND_LOOK_UP;
    call->has_asked = false;
    if (outcome.refusal && !(has_looked_up && outcome.refusal->kind == FAULT_NOT_FOUND)) {
        drop_reply(call);
        put_fault(call->out, outcome.refusal);
        return;
    }
    if (has_looked_up && outcome.refusal)
        call->key = (struct key_facts){0};
    else if (has_looked_up)
        call->key = (struct key_facts){true, (result->summary.length + 7) / 8, result->summary.ones,
                                       result->expires_at_ms};
    if (call->then)
        call->then(call);
    else
        put_form(call->out, call->form, result);
}

struct command query_of(struct bytes name, enum query_kind kind, const uint64_t *values,
                        size_t count)
{
    return (struct command){COMMAND_QUERY, name, .query = {kind, values, count}, .as_set = true};
}

struct command changes_of(struct change *changes, size_t count)
{
    return (struct command){COMMAND_CHANGE, .changes = {changes, count}, .whole_bytes = true,
                            .as_set = true};
}

bool call_fail(struct call *call, const char *format, ...)
{
    char text[400] = "ERR ";
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text + strlen(text), sizeof text - strlen(text), format, arguments);
    va_end(arguments);
    for (size_t end = strlen(text); strchr("\r\n", text[end - 1]); end--)
        text[end - 1] = '\0';
    drop_reply(call);
    put_error(call->out, text);
    return false;
}

bool call_fail_syntax(struct call *call)
{
    return call_fail(call, "syntax error");
}

bool call_fail_arity(struct call *call, const char *subcommand)
{
    return call_fail(call, "wrong number of arguments for '%s%s%s' command", call->spec->name,
                     subcommand ? "|" : "", subcommand ? subcommand : "");
}

bool call_integer(struct call *call, struct bytes word, int64_t *value)
{
    return word_integer(word, value) || call_fail(call, "value is not an integer or out of range");
}

bool call_has_room(struct call *call, uint64_t bytes)
{
    if (output_size(call->out) + bytes <= REPLY_BYTES_MAX)
        return true;
    call->lacked_room = true;
    return call_fail(call, "the reply would be over %d MiB; ask for it in parts",
                     REPLY_BYTES_MAX >> 20);
}
