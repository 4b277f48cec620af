/* The commands that concern only their connection. AUTH and HELLO may ask the session to take a
 * token, and their changes to the settings then count only if it does. */
#include "server/resp/commands/connection.h"

#include <inttypes.h>
#include <stdio.h>

#include "server/resp/commands/common.h"

void run_ping(struct call *call)
{
    if (call->count > 2)
        call_fail_arity(call, NULL);
    else if (call->count == 2)
        put_bulk(call->out, call->words[1]);
    else
        put_simple(call->out, "PONG");
}

void run_echo(struct call *call)
{
    put_bulk(call->out, call->words[1]);
}

void run_select(struct call *call)
{
    if (call_database(call, call->words[1], &call->settings->database))
        put_simple(call->out, "OK");
}

static bool set_label(struct call *call, char *label, size_t size, struct bytes word)
{
    for (size_t i = 0; i < word.size; i++)
        if (word.data[i] < '!' || word.data[i] > '~')
            return call_fail(call,
                             "Client names cannot contain spaces, newlines or special characters.");
    if (word.size >= size)
        return call_fail(call, "that name has at most %zu bytes", size - 1);
    snprintf(label, size, "%.*s", (int)word.size, word.data);
    return true;
}

static bool set_name(struct call *call, struct bytes word)
{
    return set_label(call, call->settings->name, sizeof call->settings->name, word);
}

static bool set_library(struct call *call, struct bytes which, struct bytes word)
{
    struct settings *settings = call->settings;
    if (word_is(which, "lib-name"))
        return set_label(call, settings->library, sizeof settings->library, word);
    if (word_is(which, "lib-ver"))
        return set_label(call, settings->library_version, sizeof settings->library_version, word);
    return call_fail(call, "Unrecognized option '%.*s'", WORD_SHOWN(which));
}

static void put_client(struct call *call)
{
    const struct settings *settings = call->settings;
    char text[sizeof *settings + 320];
    /* Clients want all of Redis's fields, in order. What rankd does not track is -1 or empty. */
    snprintf(text, sizeof text,
             "id=%" PRIu64 " addr= laddr= fd=-1 name=%s age=-1 idle=0 flags=N db=%u sub=0 psub=0 "
             "ssub=0 multi=-1 qbuf=-1 qbuf-free=-1 argv-mem=-1 obl=-1 oll=-1 omem=-1 tot-mem=-1 "
             "events=r cmd=client|info user=default redir=-1 resp=%d lib-name=%s lib-ver=%s\n",
             settings->id, settings->name, settings->database, settings->is_resp3 ? 3 : 2,
             settings->library, settings->library_version);
    put_verbatim(call->out, bytes_of_text(text));
}

static bool has_words(struct call *call, const char *subcommand, size_t count)
{
    return call->count == count || call_fail_arity(call, subcommand);
}

void run_client(struct call *call)
{
    const struct bytes *words = call->words;
    if (word_is(words[1], "setname")) {
        if (has_words(call, "setname", 3) && set_name(call, words[2]))
            put_simple(call->out, "OK");
    } else if (word_is(words[1], "setinfo")) {
        if (has_words(call, "setinfo", 4) && set_library(call, words[2], words[3]))
            put_simple(call->out, "OK");
    } else if (word_is(words[1], "getname")) {
        if (!has_words(call, "getname", 2))
            return;
        if (call->settings->name[0])
            put_text(call->out, call->settings->name);
        else
            put_null(call->out);
    } else if (word_is(words[1], "id")) {
        if (has_words(call, "id", 2))
            put_integer(call->out, (int64_t)call->settings->id);
    } else if (word_is(words[1], "info")) {
        if (has_words(call, "info", 2))
            put_client(call);
    } else {
        call_fail_subcommand(call, "GETNAME, ID, INFO, SETINFO and SETNAME");
    }
}

/* A token has no user, so any user's name will do. */
static void show_token(struct call *call, struct bytes token)
{
    call_finish(call, (struct command){COMMAND_AUTHENTICATE, .token = token}, FORM_OK);
}

void run_auth(struct call *call)
{
    if (call->count > 3)
        call_fail_syntax(call);
    else if (call->count == 2 && tokens_first_grant(&call->service->tokens).access != ACCESS_NONE)
        call_fail(call, "AUTH <password> called without any password configured for the default "
                        "user. Are you sure your configuration is correct?");
    else
        show_token(call, call->words[call->count - 1]);
}

void put_greeting(struct output *out, const struct settings *settings)
{
    out->is_resp3 = settings->is_resp3;
    put_map(out, 7);
    put_text(out, "server");
    put_text(out, "rankd");
    put_text(out, "version");
    put_text(out, REDIS_VERSION_SPOKEN);
    put_text(out, "proto");
    put_integer(out, settings->is_resp3 ? 3 : 2);
    put_text(out, "id");
    put_integer(out, (int64_t)settings->id);
    put_text(out, "mode");
    put_text(out, "standalone");
    put_text(out, "role");
    put_text(out, "master");
    put_text(out, "modules");
    put_array(out, 0);
}

static bool parse_version(struct call *call)
{
    int64_t version;
    if (!word_integer(call->words[1], &version))
        return call_fail(call, "Protocol version is not an integer or out of range");
    if (version != 2 && version != 3)
        put_error(call->out, "NOPROTO unsupported protocol version");
    call->settings->is_resp3 = version == 3;
    return version == 2 || version == 3;
}

void run_hello(struct call *call)
{
    size_t token_at = 0;
    if (call->count > 1 && !parse_version(call))
        return;
    for (size_t at = 2; at < call->count; at++) {
        if (word_is(call->words[at], "auth") && at + 2 < call->count) {
            at += 2; /* Past the user's name. */
            token_at = at;
        } else if (!word_is(call->words[at], "setname") || at + 1 == call->count) {
            call_fail(call, "Syntax error in HELLO option '%.*s'", WORD_SHOWN(call->words[at]));
            return;
        } else if (!set_name(call, call->words[++at])) {
            return;
        }
    }
    if (token_at)
        show_token(call, call->words[token_at]);
    else
        put_greeting(call->out, call->settings);
}
