/* The families of EXPIRE and TTL, and PERSIST. A name that starts with P counts in milliseconds,
 * and one that ends in AT or TIME counts from 1970. */
#include "server/resp/commands/common.h"

enum condition {
    IF_NONE, /* NX */
    IF_ANY,  /* XX */
    IF_LATER,
    IF_SOONER,
    CONDITIONS,
};

struct expiring {
    bool has[CONDITIONS];
    int64_t at_ms;
};

static int64_t unit_ms(const struct call *call)
{
    return call->spec->name[0] == 'p' ? 1 : 1000;
}

static int64_t start_ms(const struct call *call)
{
    const char *name = call->spec->name;
    return strstr(name, "expireat") || strstr(name, "expiretime") ? 0 : (int64_t)call->now_ms;
}

static bool parse_conditions(struct call *call, bool has[CONDITIONS])
{
    static const char *const names[CONDITIONS] = {"nx", "xx", "gt", "lt"};
    for (size_t at = 3; at < call->count; at++) {
        enum condition condition = word_find(call->words[at], names, CONDITIONS);
        if (condition == CONDITIONS)
            return call_fail(call, "Unsupported option %.*s", WORD_SHOWN(call->words[at]));
        has[condition] = true;
    }
    if (has[IF_NONE] && (has[IF_ANY] || has[IF_LATER] || has[IF_SOONER]))
        return call_fail(call, "NX and XX, GT or LT options at the same time are not compatible");
    return !(has[IF_LATER] && has[IF_SOONER]) ||
           call_fail(call, "GT and LT options at the same time are not compatible");
}

/* A key without an expiry counts as later than any. */
static bool conditions_hold(const struct expiring *expiring, int64_t old_ms)
{
    const bool holds[CONDITIONS] = {[IF_NONE] = old_ms == 0,
                                    [IF_ANY] = old_ms != 0,
                                    [IF_LATER] = old_ms != 0 && expiring->at_ms > old_ms,
                                    [IF_SOONER] = old_ms == 0 || expiring->at_ms < old_ms};
    for (enum condition condition = 0; condition < CONDITIONS; condition++)
        if (expiring->has[condition] && !holds[condition])
            return false;
    return true;
}

static void expire_key(struct call *call)
{
    const struct expiring *expiring = call->state;
    if (!call->key.exists || !conditions_hold(expiring, (int64_t)call->key.expires_at_ms))
        reply_zero(call);
    else if (expiring->at_ms <= (int64_t)call->now_ms)
        call_ask(call, removal_of(&call->words[1], 1), reply_one);
    else
        call_ask(call,
                 (struct command){COMMAND_EXPIRE, call->words[1],
                                  .expires_at_ms = (uint64_t)expiring->at_ms},
                 reply_one);
}

void run_expire(struct call *call)
{
    int64_t time;
    struct expiring *expiring = call->state = call_take(call, sizeof *expiring);
    if (!expiring || !parse_conditions(call, expiring->has) ||
        !call_integer(call, call->words[2], &time))
        return;
    if (__builtin_mul_overflow(time, unit_ms(call), &time) ||
        __builtin_add_overflow(time, start_ms(call), &expiring->at_ms))
        call_fail(call, "invalid expire time in '%s' command", call->spec->name);
    else
        call_look_up(call, call->words[1], expire_key);
}

static void put_time(struct call *call)
{
    uint64_t unit = (uint64_t)unit_ms(call);
    uint64_t at_ms = call->key.expires_at_ms;
    uint64_t from_ms = (uint64_t)start_ms(call);
    if (from_ms != 0 && call->only_reads) /* A cluster's date stands still between writes. */
        from_ms = min64(max64(from_ms, clock_date_ms()), at_ms);
    if (at_ms == 0)
        put_integer(call->out, call->key.exists ? -1 : -2);
    else
        put_integer(call->out, (int64_t)((at_ms - from_ms + unit / 2) / unit));
}

void run_ttl(struct call *call)
{
    call_look_up(call, call->words[1], put_time);
}

static void persist_key(struct call *call)
{
    if (call->key.expires_at_ms == 0)
        reply_zero(call);
    else
        call_ask(call, (struct command){COMMAND_EXPIRE, call->words[1], .expire.never = true},
                 reply_one);
}

void run_persist(struct call *call)
{
    call_look_up(call, call->words[1], persist_key);
}
