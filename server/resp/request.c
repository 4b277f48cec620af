#include "server/resp/request.h"

#include <stdio.h>

#include "server/resp/keys.h"
#include "server/resp/table.h"

enum {
    TRANSACTION_BYTES_MAX = RESP_FRAME_BYTES_MAX,
    TRANSACTION_COMMANDS_MAX = 250000,
    SMALL_TRANSACTION_BYTES = 16 << 10,
    KEPT_REPLY_BYTES_MAX = 16 << 10,
    SHOWN_BYTES_MAX = 128,
};

void decoding_free(struct decoding *decoding)
{
    call_free(&decoding->call);
    buffer_free(&decoding->reply);
}

/* A request that asks the store nothing. */
static bool answer(struct decoding *decoding, uint64_t id)
{
    decoding->request->id = id;
    decoding->request->command = (struct command){.kind = COMMAND_PING};
    return true;
}

static bool refuse(struct decoding *decoding, enum fault_kind kind, const char *text)
{
    fault_set(&decoding->refusal, kind, "%s", text);
    decoding->request->refusal = &decoding->refusal;
    return answer(decoding, ID_ERROR);
}

static struct bytes reply_of(const struct decoding *decoding)
{
    return (struct bytes){buffer_bytes(&decoding->reply), buffer_size(&decoding->reply)};
}

static bool reply_starts_with(const struct decoding *decoding, const char *text)
{
    struct bytes reply = reply_of(decoding);
    return reply.data && bytes_start_with(reply, bytes_of_text(text));
}

/* Refuses it with the error that the call has written. */
static bool refuse_as_written(struct decoding *decoding, enum fault_kind kind)
{
    char text[sizeof decoding->refusal.text];
    struct bytes line = reply_of(decoding);
    if (decoding->out.lacks_memory)
        return false;
    snprintf(text, sizeof text, "%.*s", (int)(line.size - strlen("-\r\n")), line.data + 1);
    return refuse(decoding, kind, text);
}

/* Takes the script over. `is_whole` is false if memory ran out for it. */
static bool submit(struct decoding *decoding, struct resp_script *script, bool is_whole)
{
    decoding->request->id = ID_OUTPUT;
    if (is_whole)
        return resp_script_submit(script, decoding->peer->service, decoding->request);
    resp_script_free(script);
    return false;
}

static void drop_transaction(struct peer *peer)
{
    resp_script_free(peer->transaction);
    peer->transaction = NULL;
}

static bool fail_unknown(struct call *call)
{
    char shown[2 * SHOWN_BYTES_MAX] = "";
    size_t size = 0;
    for (size_t i = 1; i < call->count && size < SHOWN_BYTES_MAX; i++)
        size += (size_t)snprintf(shown + size, sizeof shown - size, "'%.*s' ",
                                 (int)min64(call->words[i].size, SHOWN_BYTES_MAX - size),
                                 call->words[i].data);
    return call_fail(call, "unknown command '%.*s', with args beginning with: %s",
                     WORD_SHOWN(call->words[0]), shown);
}

/* A transaction must know of a wrong key before it runs. Elsewhere the store finds that. */
static bool check_names(struct call *call)
{
    struct fault fault;
    size_t first = (size_t)call->spec->first_key;
    return names_check(call->words + first, keys_end(call->spec, call->count) - first, &fault) ||
           call_fail(call, "%s", fault.text);
}

/* Returns why the command cannot be taken, with the error as the call's reply. */
static enum fault_kind check(struct decoding *decoding, struct bytes *words)
{
    struct call *call = &decoding->call;
    const struct peer *peer = decoding->peer;
    const struct spec *spec = call->spec;
    if (!spec) {
        fail_unknown(call);
        return FAULT_UNSUPPORTED;
    }
    if (!spec_takes(spec, call->count)) {
        call_fail_arity(call, NULL);
        return FAULT_INVALID;
    }
    if (peer->grant->access == ACCESS_NONE && !(spec->flags & SPEC_BEFORE_TOKEN)) {
        put_error(call->out, "NOAUTH");
        return FAULT_AUTH;
    }
    if (peer->grant->access == ACCESS_READ && spec->flags & SPEC_WRITES) {
        put_error(call->out, "NOPERM the token only allows reading");
        return FAULT_DENIED;
    }
    unsigned not_queued = SPEC_NOT_QUEUED | (peer->service->replication ? SPEC_OF_NODE : 0);
    if (peer->is_in_transaction && spec->flags & not_queued) {
        call_fail(call, "Command not allowed inside a transaction");
        return FAULT_INVALID;
    }
    return keys_to_names(call, words) && (!peer->is_in_transaction || check_names(call))
               ? FAULT_NONE
               : FAULT_INVALID;
}

/* MULTI, EXEC, DISCARD and QUIT, which have no stages. */
static bool run_control(struct decoding *decoding, struct bytes name)
{
    struct peer *peer = decoding->peer;
    struct resp_script *script = peer->transaction;
    if (word_is(name, "quit")) {
        decoding->request->is_last = true;
        return answer(decoding, FORM_OK);
    }
    if (word_is(name, "multi")) {
        if (peer->is_in_transaction)
            return refuse(decoding, FAULT_INVALID, "ERR MULTI calls can not be nested");
        peer->is_in_transaction = true;
        peer->proposed = peer->settings;
        peer->transaction = resp_script_new(true);
        return peer->transaction && answer(decoding, FORM_OK);
    }
    bool discards = word_is(name, "discard");
    if (!peer->is_in_transaction)
        return refuse(decoding, FAULT_INVALID,
                      discards ? "ERR DISCARD without MULTI" : "ERR EXEC without MULTI");
    peer->is_in_transaction = false;
    if (discards) {
        drop_transaction(peer);
        return answer(decoding, FORM_OK);
    }
    if (!script)
        return refuse(decoding, FAULT_INVALID,
                      "EXECABORT Transaction discarded because of previous errors.");
    peer->transaction = NULL;
    peer->settings = peer->proposed;
    return submit(decoding, script, true);
}

static bool check_size(struct call *call, const struct resp_script *script)
{
    size_t bytes = resp_script_bytes(script);
    if (bytes > TRANSACTION_BYTES_MAX || resp_script_count(script) > TRANSACTION_COMMANDS_MAX)
        return call_fail(call, "a transaction has at most %d commands and %d MiB",
                         TRANSACTION_COMMANDS_MAX, TRANSACTION_BYTES_MAX >> 20);
    return bytes <= SMALL_TRANSACTION_BYTES ||
           budget_is_below(call->service->budget, BUDGET_GATHERING) ||
           call_fail(call, "the server's memory for large transactions is used up");
}

static bool queue(struct decoding *decoding)
{
    struct call *call = &decoding->call;
    struct peer *peer = decoding->peer;
    struct resp_script *script = peer->transaction;
    if (!script)
        return answer(decoding, ID_QUEUED);
    if (call->spec->flags & SPEC_LOCAL) {
        call->spec->run(call);
        if (!resp_script_add_reply(script, reply_of(decoding)))
            return false;
    } else if (!resp_script_add_call(script, call)) {
        return false;
    }
    if (check_size(call, script))
        return answer(decoding, ID_QUEUED);
    drop_transaction(peer);
    return refuse_as_written(decoding, FAULT_LIMIT);
}

static bool run_local(struct decoding *decoding)
{
    struct call *call = &decoding->call;
    struct peer *peer = decoding->peer;
    peer->proposed = peer->settings;
    call->spec->run(call);
    if (reply_starts_with(decoding, "-"))
        return refuse_as_written(decoding, FAULT_INVALID);
    if (call->has_asked) {
        decoding->request->id = word_is(call->words[0], "hello") ? ID_HELLO : ID_AUTH;
        decoding->request->command = call->command;
        return true;
    }
    if (peer->grant->access != ACCESS_NONE)
        peer->settings = peer->proposed;
    if (reply_starts_with(decoding, "+PONG\r\n"))
        return answer(decoding, ID_PONG);
    struct resp_script *script = resp_script_new(false);
    decoding->request->freshness = FRESHNESS_ANY;
    return submit(decoding, script, script && resp_script_add_reply(script, reply_of(decoding)));
}

static bool run_in_store(struct decoding *decoding)
{
    struct call *call = &decoding->call;
    if (call->spec->flags & SPEC_DIRECT) {
        call->spec->run(call);
        if (!call->has_asked)
            return refuse_as_written(decoding, FAULT_INVALID);
        if (!call->then) {
            decoding->request->id = call->form;
            decoding->request->command = call->command;
            return true;
        }
    }
    struct resp_script *script = resp_script_new(false);
    return submit(decoding, script, script && resp_script_add_call(script, call));
}

/* As in Redis, a wrong command spoils its transaction, and a wrong EXEC ends it. */
static bool refuse_command(struct decoding *decoding, enum fault_kind kind)
{
    struct peer *peer = decoding->peer;
    drop_transaction(peer);
    if (kind != FAULT_INVALID || !word_is(decoding->call.words[0], "exec"))
        return refuse_as_written(decoding, kind);
    peer->is_in_transaction = false;
    return refuse(decoding, kind,
                  "EXECABORT Transaction discarded because of: wrong number of arguments for "
                  "'exec' command");
}

static void begin(struct decoding *decoding, struct peer *peer, struct words words)
{
    const struct settings *settings = peer->is_in_transaction ? &peer->proposed : &peer->settings;
    struct call *call = &decoding->call;
    if (decoding->reply.capacity > KEPT_REPLY_BYTES_MAX)
        buffer_free(&decoding->reply);
    decoding->reply.start = decoding->reply.end = 0;
    decoding->out = (struct output){&decoding->reply, settings->is_resp3, false};
    call_begin(call, &decoding->out);
    call->spec = resp_find_spec(words.items[0]);
    call->all_specs = resp_specs;
    call->words = words.items;
    call->count = words.count;
    call->database = settings->database;
    call->service = peer->service;
    call->settings = &peer->proposed;
}

static bool decode(struct decoding *decoding, struct words words)
{
    const struct spec *spec = decoding->call.spec;
    enum fault_kind wrong = check(decoding, words.items);
    if (wrong != FAULT_NONE)
        return refuse_command(decoding, wrong);
    if (!spec->run)
        return run_control(decoding, words.items[0]);
    if (decoding->peer->is_in_transaction)
        return queue(decoding);
    return spec->flags & SPEC_LOCAL ? run_local(decoding) : run_in_store(decoding);
}

bool request_decode(struct decoding *decoding, struct peer *peer, struct words words,
                    struct request *request)
{
    decoding->peer = peer;
    decoding->request = request;
    begin(decoding, peer, words);
    if (decode(decoding, words) && !decoding->out.lacks_memory)
        return true;
    request_memory_free(&request->memory);
    return false;
}
