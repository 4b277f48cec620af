/* KEYS, SCAN, DBSIZE, FLUSHDB and FLUSHALL, which all walk over names a page at a time. */
#include "server/resp/commands/keyspace.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>

#include "server/resp/commands/common.h"
#include "server/resp/commands/cursors.h"
#include "server/resp/commands/glob.h"

#define PATTERN_BYTES_A_PAGE 16384
#define GLOB_STEPS_A_COST_BYTE 4

struct walk {
    struct key_counts counts; /* First, for count_keys. */
    struct bytes prefix;
    struct name after;
    uint64_t left; /* The names that it may still look at. */
    bool has_more;
    stage *then; /* After the last page. KEYS has none. */

    struct bytes pattern;
    bool matches_none; /* A SCAN asks for a type that no key has. */
    uint64_t cursor;
    size_t found;
    struct bytes *doomed; /* The names of the page at hand, for a flush. */
    uint8_t *doomed_bytes;
};

static struct walk *walk_new(struct call *call)
{
    struct walk *walk = call->state = call_take(call, sizeof *walk);
    if (walk) {
        walk->left = UINT64_MAX;
        walk->pattern = bytes_of_text("*");
    }
    return walk;
}

/* A long pattern takes long to match, so its pages are short. */
static void ask_page(struct call *call, stage *then)
{
    const struct walk *walk = call->state;
    size_t limit = min64(walk->left, PATTERN_BYTES_A_PAGE / (walk->pattern.size + 1));
    call_ask(call,
             (struct command){COMMAND_LIST, walk->prefix,
                              .list = {name_bytes(&walk->after), min64(limit, LISTING_PAGE_MAX)}},
             then);
}

/* Moves past the page that has come. False if the walk is over. */
static bool turn_page(struct call *call)
{
    struct walk *walk = call->state;
    size_t count = call->result->listing.count;
    if (count > 0) {
        struct bytes last = call->result->listing.items[count - 1].name;
        walk->after.size = last.size;
        memcpy(walk->after.text, last.data, last.size);
    }
    walk->left -= count;
    walk->has_more = call->result->more;
    return walk->has_more && walk->left > 0;
}

static unsigned database_of(const struct listed *item)
{
    return redis_database_of(item->name.data, item->name.size);
}

/* Limits the walk to the names of the call's database that its pattern can match. */
static bool choose_prefix(struct call *call, struct walk *walk)
{
    if (walk->pattern.size > REDIS_KEY_BYTES_MAX)
        return call_fail(call, "a pattern has at most %d bytes", REDIS_KEY_BYTES_MAX);
    struct redis_prefix start = redis_prefix_of(call->database);
    struct bytes rest = glob_prefix(walk->pattern);
    uint8_t *prefix = call_take(call, start.size + rest.size);
    if (!prefix)
        return false;
    memcpy(mempcpy(prefix, start.text, start.size), rest.data, rest.size);
    walk->prefix = (struct bytes){prefix, start.size + rest.size};
    return true;
}

static void put_matches(struct call *call)
{
    struct walk *walk = call->state;
    size_t skipped = redis_prefix_of(call->database).size;
    for (size_t i = 0; i < call->result->listing.count && !walk->matches_none; i++) {
        const struct listed *item = &call->result->listing.items[i];
        struct bytes name = listed_name(item);
        struct bytes key = {name.data + skipped, name.size - skipped};
        call->cost_bytes += name.size * walk->pattern.size / GLOB_STEPS_A_COST_BYTE;
        if (database_of(item) != call->database || !glob_matches(walk->pattern, key))
            continue;
        if (!call_has_room(call, key.size))
            return;
        put_bulk(call->out, key);
        walk->found++;
    }
    if (turn_page(call)) {
        ask_page(call, put_matches);
        return;
    }
    size_t head_at = output_size(call->out);
    if (walk->then)
        walk->then(call);
    put_array(call->out, walk->found);
    output_move_back(call->out, head_at, call->reply_start);
}

void run_keys(struct call *call)
{
    struct walk *walk = walk_new(call);
    if (!walk)
        return;
    walk->pattern = call->words[1];
    if (choose_prefix(call, walk))
        ask_page(call, put_matches);
}

static void put_cursor(struct call *call)
{
    const struct walk *walk = call->state;
    char text[24];
    snprintf(text, sizeof text, "%" PRIu64,
             walk->has_more ? cursor_advance(walk->cursor, &walk->after) : 0);
    put_array(call->out, 2);
    put_text(call->out, text);
}

/* Redis reads it with strtoul too. */
static bool parse_cursor(struct call *call, struct bytes word, uint64_t *cursor)
{
    char text[64];
    char *end;
    snprintf(text, sizeof text, "%.*s", WORD_SHOWN(word));
    errno = 0;
    *cursor = strtoull(text, &end, 10);
    return ((size_t)(end - text) == word.size && errno == 0 && text[0] != ' ') ||
           call_fail(call, "invalid cursor");
}

static bool parse_count(struct call *call, struct bytes word, int64_t *count)
{
    if (!call_integer(call, word, count))
        return false;
    return *count >= 1 || call_fail_syntax(call);
}

static bool parse_scan(struct call *call, struct walk *walk)
{
    int64_t count = 10;
    for (size_t at = 2; at < call->count; at += 2) {
        const struct bytes *words = call->words + at;
        bool has_value = at + 1 < call->count;
        if (has_value && word_is(words[0], "match"))
            walk->pattern = words[1];
        else if (has_value && word_is(words[0], "type"))
            walk->matches_none = !word_is(words[1], "string");
        else if (!has_value || !word_is(words[0], "count"))
            return call_fail_syntax(call);
        else if (!parse_count(call, words[1], &count))
            return false;
    }
    walk->left = (uint64_t)count;
    return true;
}

void run_scan(struct call *call)
{
    struct walk *walk = walk_new(call);
    if (!walk || !parse_cursor(call, call->words[1], &walk->cursor) || !parse_scan(call, walk) ||
        !choose_prefix(call, walk))
        return;
    cursor_find(walk->cursor, &walk->after);
    walk->then = put_cursor;
    ask_page(call, put_matches);
}

static void count_page(struct call *call)
{
    struct walk *walk = call->state;
    for (size_t i = 0; i < call->result->listing.count; i++) {
        const struct listed *item = &call->result->listing.items[i];
        bool expires = item->expires_at_ms != 0;
        walk->counts.keys[0]--;
        walk->counts.keys[database_of(item)]++;
        walk->counts.expiring[0] -= expires;
        walk->counts.expiring[database_of(item)] += expires;
    }
    if (turn_page(call))
        ask_page(call, count_page);
    else
        walk->then(call);
}

/* All vectors are the first database's until they are found in another. */
static void count_other_databases(struct call *call)
{
    struct walk *walk = call->state;
    walk->counts.info = call->result->info;
    walk->counts.keys[0] = call->result->info.usage.vectors;
    walk->counts.expiring[0] = call->result->info.usage.expiring;
    walk->prefix = bytes_of_text(REDIS_PREFIX_START);
    ask_page(call, count_page);
}

void count_keys(struct call *call, stage *then)
{
    struct walk *walk = walk_new(call);
    if (!walk)
        return;
    walk->then = then;
    call_ask(call, (struct command){.kind = COMMAND_INFO}, count_other_databases);
}

static void put_key_count(struct call *call)
{
    const struct key_counts *counts = call->state;
    put_integer(call->out, (int64_t)counts->keys[call->database]);
}

void run_dbsize(struct call *call)
{
    count_keys(call, put_key_count);
}

static void flush_page(struct call *call);

static void flush_next(struct call *call)
{
    const struct walk *walk = call->state;
    if (walk->has_more)
        ask_page(call, flush_page);
    else
        put_simple(call->out, "OK");
}

static void flush_page(struct call *call)
{
    struct walk *walk = call->state;
    bool flushes_all = word_is(call->words[0], "flushall");
    uint8_t *bytes = walk->doomed_bytes;
    size_t count = 0;
    for (size_t i = 0; i < call->result->listing.count; i++) {
        const struct listed *item = &call->result->listing.items[i];
        struct fault not_a_name;
        if ((flushes_all || database_of(item) == call->database) &&
            names_check(&item->name, 1, &not_a_name)) {
            walk->doomed[count++] = (struct bytes){bytes, item->name.size};
            bytes = mempcpy(bytes, item->name.data, item->name.size);
        }
    }
    turn_page(call);
    if (count > 0)
        call_ask(call, removal_of(walk->doomed, count), flush_next);
    else
        flush_next(call);
}

void run_flush(struct call *call)
{
    if (call->count > 2 || (call->count == 2 && !word_is(call->words[1], "sync") &&
                            !word_is(call->words[1], "async"))) {
        call_fail_syntax(call);
        return;
    }
    struct walk *walk = walk_new(call);
    if (!walk || (word_is(call->words[0], "flushdb") && !choose_prefix(call, walk)))
        return;
    walk->doomed = call_take(call, LISTING_PAGE_MAX * sizeof *walk->doomed);
    walk->doomed_bytes = call_take(call, (size_t)LISTING_PAGE_MAX * SHORT_NAME_BYTES_MAX);
    if (walk->doomed && walk->doomed_bytes)
        ask_page(call, flush_page);
}
