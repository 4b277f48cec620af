/* DEL, UNLINK, EXISTS, TYPE, RENAME, RENAMENX and COPY. */
#include "server/resp/commands/common.h"

/* A walk over the call's keys. */
struct tally {
    size_t done;
    uint64_t count;
};

static void remove_next(struct call *call)
{
    struct tally *tally = call->state;
    size_t count = min64(call->count - 1 - tally->done, REMOVE_NAMES_MAX);
    if (tally->done > 0)
        tally->count += call->result->removed;
    if (count > 0)
        call_ask(call, removal_of(call->words + 1 + tally->done, count), remove_next);
    else
        put_integer(call->out, (int64_t)tally->count);
    tally->done += count;
}

void run_del(struct call *call)
{
    if (call->count - 1 <= REMOVE_NAMES_MAX)
        call_finish(call, removal_of(call->words + 1, call->count - 1), FORM_REMOVED);
    else if ((call->state = call_take(call, sizeof(struct tally))))
        remove_next(call);
}

static void count_existing(struct call *call)
{
    struct tally *tally = call->state;
    tally->count += tally->done > 0 && call->key.exists;
    if (++tally->done < call->count)
        call_look_up(call, call->words[tally->done], count_existing);
    else
        put_integer(call->out, (int64_t)tally->count);
}

void run_exists(struct call *call)
{
    if ((call->state = call_take(call, sizeof(struct tally))))
        count_existing(call);
}

static void put_type(struct call *call)
{
    put_simple(call->out, call->key.exists ? "string" : "none");
}

void run_type(struct call *call)
{
    call_look_up(call, call->words[1], put_type);
}

static struct command renaming_of(const struct call *call)
{
    return (struct command){COMMAND_RENAME, call->words[1], .rename = {call->words[2], true}};
}

static void rename_if_unused(struct call *call)
{
    if (call->key.exists)
        reply_zero(call);
    else
        call_ask(call, renaming_of(call), reply_one);
}

static void rename_key(struct call *call)
{
    if (!call->key.exists)
        call_fail(call, "no such key");
    else if (word_is(call->words[0], "renamenx"))
        call_look_up(call, call->words[2], rename_if_unused);
    else
        call_finish(call, renaming_of(call), FORM_OK);
}

void run_rename(struct call *call)
{
    call_look_up(call, call->words[1], rename_key);
}

struct copying {
    bool replaces;
    uint64_t expires_at_ms;
};

static void copy_unless_taken(struct call *call)
{
    const struct copying *copying = call->state;
    if (call->key.exists && !copying->replaces)
        reply_zero(call);
    else
        call_ask(call,
                 (struct command){COMMAND_DERIVE, call->words[2],
                                  .derive = expression_of_name(&call->words[1]),
                                  .expires_at_ms = copying->expires_at_ms, .whole_bytes = true},
                 reply_one);
}

static void copy_key(struct call *call)
{
    struct copying *copying = call->state;
    copying->expires_at_ms = call->key.expires_at_ms;
    if (call->key.exists)
        call_look_up(call, call->words[2], copy_unless_taken);
    else
        reply_zero(call);
}

/* The database is in the second key's name already. */
static bool parse_copy(struct call *call, struct copying *copying)
{
    for (size_t at = 3; at < call->count; at++) {
        unsigned database;
        if (word_is(call->words[at], "replace"))
            copying->replaces = true;
        else if (!word_is(call->words[at], "db") || ++at == call->count)
            return call_fail_syntax(call);
        else if (!call_database(call, call->words[at], &database))
            return false;
    }
    return !bytes_equal(call->words[1], call->words[2]) ||
           call_fail(call, "source and destination objects are the same");
}

void run_copy(struct call *call)
{
    if ((call->state = call_take(call, sizeof(struct copying))) && parse_copy(call, call->state))
        call_look_up(call, call->words[1], copy_key);
}
