/* import-redis: copies each string of a Redis database, as it is at one moment, with its expiry. */
#include <inttypes.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>

#include "client/cli/commands/commands.h"
#include "client/cli/print.h"
#include "client/cli/redis_source.h"
#include "client/cli/sender.h"
#include "proto/redis_names.h"
#include "proto/text.h"

#define KEYS_A_PAGE 1000

struct importer {
    struct call *call;
    struct redis_source source;
    json_t *seen; /* A scan may give a key twice. */
    uint64_t keys, looked_at;
    uint64_t imported, bytes, of_other_types, refused;
};

static rankd_status build(const struct call *call, const char *name, const redisReply *value)
{
    rankd_build_options options = RANKD_BUILD_OPTIONS_INIT;
    options.replace = call->arguments.options[OPTION_REPLACE] != NULL;
    options.expect = RANKD_LENGTH_MAX; /* As for any set, since it may grow. */
    unsigned char *bits = (unsigned char *)value->str;
    redis_reverse_bits(bits, bits, value->len);
    struct sender sender = {.call = call};
    if (sender_begin_build(&sender, name, &options))
        sender_bits(&sender, bits, 8 * (uint64_t)value->len);
    sender_commit(&sender, NULL);
    return sender.status;
}

/* The longest expiry that can be asked for is about a thousand years. */
static uint64_t expiry_ms(long long left_ms, uint64_t spent_ms)
{
    const uint64_t max_ms = UINT64_C(1) << 45;
    uint64_t ms = (uint64_t)left_ms > spent_ms ? (uint64_t)left_ms - spent_ms : 0;
    return ms < max_ms ? ms : max_ms;
}

static enum outcome store(struct importer *importer, const char *name, const redisReply *value,
                          long long left_ms, uint64_t asked_ns)
{
    const struct call *call = importer->call;
    rankd_status status = build(call, name, value);
    uint64_t spent_ms = (now_ns() - asked_ns) / 1000000;
    if (status == RANKD_OK && left_ms >= 0)
        status = ASK(call, expire, name, expiry_ms(left_ms, spent_ms), NULL);
    importer->imported += status == RANKD_OK;
    importer->bytes += status == RANKD_OK ? value->len : 0;
    enum outcome outcome = call_outcome(call, status);
    if (status != RANKD_EXISTS && status != RANKD_RANGE)
        return outcome;
    importer->refused++;
    return OUTCOME_DONE;
}

static bool is_string(const redisReply *reply)
{
    return reply->type == REDIS_REPLY_STRING;
}

/* It may have gone or become another type since its type was asked. */
static enum outcome copy(struct importer *importer, const redisReply *key, const char *name)
{
    struct redis_source *source = &importer->source;
    uint64_t asked_ns = now_ns();
    redisAppendCommand(source->context, "MULTI");
    redisAppendCommand(source->context, "PTTL %b", key->str, key->len);
    redisAppendCommand(source->context, "GET %b", key->str, key->len);
    redisAppendCommand(source->context, "EXEC");
    redisReply *reply = NULL;
    for (int i = 0; i < 4; i++) { /* OK, QUEUED, QUEUED, and then the two results. */
        freeReplyObject(reply);
        if (!(reply = redis_receive(source, i < 3 ? REDIS_REPLY_STATUS : REDIS_REPLY_ARRAY)))
            return redis_failure(source);
    }
    enum outcome outcome = OUTCOME_DONE;
    bool has_value = reply->elements == 2 && is_string(reply->element[1]);
    if (has_value && reply->element[0]->type == REDIS_REPLY_INTEGER) {
        outcome = store(importer, name, reply->element[1], reply->element[0]->integer, asked_ns);
    } else if (reply->elements != 2 || reply->element[1]->type != REDIS_REPLY_NIL) {
        complain("\"%.200s\" is left out: %s did not give its %s", name, source->shown,
                 has_value ? "expiry" : "value");
        importer->refused++;
    }
    freeReplyObject(reply);
    return outcome;
}

static enum outcome import_key(struct importer *importer, const redisReply *key)
{
    unsigned database = importer->source.database;
    struct redis_prefix prefix = redis_prefix_of(database);
    char name[sizeof prefix.text + REDIS_KEY_BYTES_MAX];
    char *copied = mempcpy(name, prefix.text, prefix.size);
    text_copy(copied, REDIS_KEY_BYTES_MAX + 1, key->str, key->len);
    bool is_name = key->len > 0 && strlen(copied) == key->len &&
                   memcmp(copied, key->str, key->len) == 0 &&
                   redis_database_of(name, strlen(name)) == database;
    if (!is_name) {
        complain("\"%.200s\" is left out: a key is 1 to %d bytes of UTF-8 without control "
                 "characters, and in database 0 does not start like " REDIS_PREFIX_START "1/",
                 copied, REDIS_KEY_BYTES_MAX);
        importer->refused++;
    }
    if (!is_name || json_object_get(importer->seen, name))
        return OUTCOME_DONE;
    json_object_set_new(importer->seen, name, json_true());
    return copy(importer, key, name);
}

/* Gives `keys` those of the page that hold strings, and NULL for the others. */
static bool keep_strings(struct importer *importer, const redisReply *page, const redisReply **keys)
{
    struct redis_source *source = &importer->source;
    for (size_t i = 0; i < page->elements; i++)
        redisAppendCommand(source->context, "TYPE %b", page->element[i]->str,
                           page->element[i]->len);
    for (size_t i = 0; i < page->elements; i++) {
        redisReply *type = redis_receive(source, REDIS_REPLY_STATUS);
        if (!type)
            return false;
        keys[i] = strcmp(type->str, "string") == 0 ? page->element[i] : NULL;
        importer->of_other_types += !keys[i] && strcmp(type->str, "none") != 0;
        freeReplyObject(type);
    }
    return true;
}

static enum outcome import_page(struct importer *importer, const redisReply *page)
{
    const redisReply **keys = calloc(page->elements + 1, sizeof(const redisReply *));
    if (!keys) {
        complain("out of memory");
        return OUTCOME_FAILED;
    }
    enum outcome outcome =
        keep_strings(importer, page, keys) ? OUTCOME_DONE : redis_failure(&importer->source);
    for (size_t i = 0; outcome == OUTCOME_DONE && i < page->elements; i++) {
        progress_show("importing", importer->looked_at + KEYS_A_PAGE * i / page->elements,
                      importer->keys);
        outcome = keys[i] ? import_key(importer, keys[i]) : OUTCOME_DONE;
    }
    importer->looked_at += KEYS_A_PAGE;
    free((void *)keys);
    return outcome;
}

static bool is_page(const redisReply *reply, size_t cursor_bytes)
{
    bool holds = reply->elements == 2 && is_string(reply->element[0]) &&
                 reply->element[0]->len < cursor_bytes &&
                 reply->element[1]->type == REDIS_REPLY_ARRAY;
    for (size_t i = 0; holds && i < reply->element[1]->elements; i++)
        holds = is_string(reply->element[1]->element[i]);
    return holds;
}

static enum outcome import_all(struct importer *importer)
{
    struct redis_source *source = &importer->source;
    const char *pattern = importer->call->arguments.options[OPTION_MATCH];
    char cursor[32] = "0";
    redisAppendCommand(source->context, "DBSIZE");
    redisReply *reply = redis_receive(source, REDIS_REPLY_INTEGER);
    if (!reply)
        return redis_failure(source);
    importer->keys = (uint64_t)reply->integer;
    enum outcome outcome = OUTCOME_DONE;
    do {
        freeReplyObject(reply);
        redisAppendCommand(source->context, "SCAN %s MATCH %s COUNT %d", cursor,
                           pattern ? pattern : "*", KEYS_A_PAGE);
        if (!(reply = redis_receive(source, REDIS_REPLY_ARRAY)))
            return redis_failure(source);
        if (is_page(reply, sizeof cursor)) {
            snprintf(cursor, sizeof cursor, "%s", reply->element[0]->str);
            outcome = import_page(importer, reply->element[1]);
        } else {
            complain("%s does not answer as Redis does", source->shown);
            outcome = OUTCOME_FAILED;
        }
    } while (outcome == OUTCOME_DONE && strcmp(cursor, "0") != 0);
    freeReplyObject(reply);
    return outcome;
}

static enum outcome report(const struct importer *importer, enum outcome outcome)
{
    bool is_whole = outcome == OUTCOME_DONE && importer->refused == 0;
    if (importer->call->json && outcome == OUTCOME_DONE)
        outcome = print_json(json_pack(
            "{s:I, s:I, s:I, s:I}", "imported", (json_int_t)importer->imported, "bytes",
            (json_int_t)importer->bytes, "of_other_types", (json_int_t)importer->of_other_types,
            "refused", (json_int_t)importer->refused));
    (is_whole && importer->of_other_types == 0 ? remark : complain)(
        "imported %" PRIu64 " keys with %s; left out %" PRIu64 " of other types and %" PRIu64
        " that were refused",
        importer->imported, size_text(importer->bytes).text, importer->of_other_types,
        importer->refused);
    return outcome == OUTCOME_DONE && !is_whole ? OUTCOME_FAILED : outcome;
}

enum outcome command_import_redis(struct call *call)
{
    double timeout_seconds = 30;
    if (!arguments_real(&call->arguments, OPTION_TIMEOUT, 1e6, &timeout_seconds))
        return OUTCOME_USAGE;
    struct importer importer = {call, .seen = json_object()};
    signal(SIGPIPE, SIG_IGN); /* hiredis would raise it for a lost connection. */
    enum outcome outcome =
        redis_connect(&importer.source, call->arguments.words[0], timeout_seconds);
    outcome = outcome ? outcome : call_connect(call);
    if (outcome == OUTCOME_DONE)
        outcome = report(&importer, import_all(&importer));
    redisFree(importer.source.context);
    json_decref(importer.seen);
    return outcome;
}
