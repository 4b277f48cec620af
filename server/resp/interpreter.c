#include "server/resp/interpreter.h"

#include <stdlib.h>

#include "proto/redis_names.h"
#include "server/resp/reach.h"
#include "server/resp/table.h"

struct interpreter {
    const struct command *command;
    struct records records;
    struct buffer replies;
    struct output out;
    struct call call;
};

static void *start(const struct command *command)
{
    struct text_head head;
    struct interpreter *interpreter = calloc(1, sizeof *interpreter);
    if (!interpreter)
        return NULL;
    interpreter->command = command;
    interpreter->records = records_of(command->script.text);
    interpreter->out.buffer = &interpreter->replies;
    memcpy(&head, command->script.text.data, sizeof head);
    if (head.is_transaction)
        put_array(&interpreter->out, head.count);
    return interpreter;
}

static void run_record(struct interpreter *interpreter)
{
    const struct records *records = &interpreter->records;
    struct call *call = &interpreter->call;
    if (records->head.is_reply) {
        put_raw(&interpreter->out, records->words[0]);
        return;
    }
    interpreter->out.is_resp3 = records->head.is_resp3;
    call_begin(call, &interpreter->out);
    call->spec = resp_find_spec(records->words[0]);
    call->words = records->words;
    call->count = records->head.word_count;
    call->database = records->head.database;
    call->now_ms = interpreter->command->now_ms;
    call->only_reads = interpreter->command->kind == COMMAND_READ_SCRIPT;
    call->service = interpreter->command->script.context;
    call->spec->run(call);
}

static bool go_on(void *state, struct script_outcome last, struct command **next,
                  struct fault *fault)
{
    struct interpreter *interpreter = state;
    struct records *records = &interpreter->records;
    struct call *call = &interpreter->call;
    if (last.refusal && call->answers_several) {
        *fault = *last.refusal;
        return false;
    }
    if (call->has_asked)
        call_go_on(call, last);
    while (!call->has_asked && records->at < records->end && !interpreter->out.lacks_memory) {
        if (!read_record(records))
            return fault_no_memory(fault);
        run_record(interpreter);
    }
    /* A later command may be about to delete what was not delivered. */
    if (call->lacked_room && interpreter->command->kind == COMMAND_WRITE_SCRIPT &&
        interpreter->command->script.is_atomic)
        return FAIL(
            fault, FAULT_LIMIT,
            "a transaction's replies have at most %d MiB together; nothing of this one was done",
            REPLY_BYTES_MAX >> 20);
    *next = call->has_asked ? &call->command : NULL;
    return !interpreter->out.lacks_memory || fault_no_memory(fault);
}

static size_t wanted_bytes(const void *state)
{
    const struct interpreter *interpreter = state;
    return max64(interpreter->replies.capacity, interpreter->call.reply_room) +
           interpreter->call.block_bytes + interpreter->records.words_room * sizeof(struct bytes);
}

static uint64_t cost_bytes(const void *state)
{
    const struct interpreter *interpreter = state;
    return interpreter->call.cost_bytes;
}

static struct bytes end(void *state)
{
    struct interpreter *interpreter = state;
    struct bytes output = {interpreter->replies.memory, buffer_size(&interpreter->replies)};
    call_free(&interpreter->call);
    free(interpreter->records.words);
    free(interpreter);
    return output;
}

static bool can_run_record(const struct records *records)
{
    size_t count = records->head.word_count;
    if (records->head.is_reply || count == 0)
        return count == 1;
    const struct spec *spec = resp_find_spec(records->words[0]);
    if (!spec || !spec->run || spec->flags & SPEC_LOCAL ||
        records->head.database >= REDIS_DATABASES)
        return false;
    return word_is(records->words[0], "setbit") ? count > 1 && count % 3 == 1
                                                : spec_takes(spec, count);
}

static bool can_run(struct bytes text)
{
    if (!records_fit(text))
        return false;
    struct records records = records_of(text);
    bool can = true;
    while (can && records.at < records.end)
        can = read_record(&records) && can_run_record(&records);
    free(records.words);
    return can;
}

const struct script_language resp_language = {start, go_on,   wanted_bytes, cost_bytes,
                                              end,   can_run, reach_find};
