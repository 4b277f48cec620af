/* What clients and tools ask about the server: INFO, COMMAND, CONFIG GET and FUNCTION. */
#include <ctype.h>
#include <inttypes.h>
#include <stdlib.h>
#include <unistd.h>

#include "server/resp/commands/common.h"
#include "server/resp/commands/glob.h"
#include "server/resp/commands/keyspace.h"

/* The process's own memory, without the mapped store. */
static uint64_t heap_bytes(void)
{
    char text[128] = "";
    FILE *file = fopen("/proc/self/statm", "re");
    if (!file)
        return 0;
    char *at = fgets(text, sizeof text, file) ? text + strcspn(text, " ") : text;
    fclose(file);
    uint64_t resident = strtoull(at, &at, 10);
    return (resident - strtoull(at, NULL, 10)) * (uint64_t)sysconf(_SC_PAGESIZE);
}

/* Starts the section if the call asks for it. */
static bool wants(const struct call *call, FILE *text, const char *section)
{
    bool is_wanted = call->count == 1;
    for (const struct bytes *word = call->words + 1; word < call->words + call->count; word++)
        is_wanted = is_wanted || word_is(*word, section) || word_is(*word, "default") ||
                    word_is(*word, "all") || word_is(*word, "everything");
    if (is_wanted)
        fprintf(text, "%s# %c%s\r\n", ftell(text) > 0 ? "\r\n" : "", toupper(*section),
                section + 1);
    return is_wanted;
}

static void print_info(const struct call *call, const struct key_counts *counts, FILE *text)
{
    struct info info = counts->info;
    service_describe(call->service, &info);
    if (wants(call, text, "server"))
        fprintf(text,
                "redis_version:" REDIS_VERSION_SPOKEN "\r\nserver_name:rankd\r\n"
                "rankd_version:" RANKD_VERSION_TEXT "\r\nredis_mode:standalone\r\n"
                "arch_bits:64\r\nprocess_id:%d\r\nuptime_in_seconds:%" PRIu64 "\r\n",
                (int)getpid(), info.uptime_seconds);
    if (wants(call, text, "clients"))
        fprintf(text, "connected_clients:%" PRIu64 "\r\nblocked_clients:0\r\n", info.connections);
    if (wants(call, text, "memory"))
        fprintf(text, "used_memory:%" PRIu64 "\r\nmaxmemory:0\r\nmaxmemory_policy:noeviction\r\n",
                heap_bytes());
    if (wants(call, text, "persistence"))
        fprintf(text,
                "loading:0\r\nrankd_file_bytes:%" PRIu64 "\r\nrankd_used_bytes:%" PRIu64 "\r\n",
                info.usage.file_bytes, info.usage.used_bytes);
    if (wants(call, text, "stats"))
        fprintf(text,
                "total_connections_received:%" PRIu64 "\r\ntotal_commands_processed:%" PRIu64
                "\r\nevicted_keys:0\r\n",
                counter_get(&call->service->connections_accepted), info.requests);
    if (wants(call, text, "replication"))
        fputs("role:master\r\nconnected_slaves:0\r\n", text);
    if (wants(call, text, "cluster"))
        fputs("cluster_enabled:0\r\n", text);
    bool lists_databases = wants(call, text, "keyspace");
    for (unsigned database = 0; lists_databases && database < REDIS_DATABASES; database++)
        if (counts->keys[database] > 0)
            fprintf(text, "db%u:keys=%" PRIu64 ",expires=%" PRIu64 ",avg_ttl=0\r\n", database,
                    counts->keys[database], counts->expiring[database]);
}

static void put_info(struct call *call)
{
    char bytes[4096] = "";
    FILE *text = fmemopen(bytes, sizeof bytes, "w");
    if (!text) {
        call->out->lacks_memory = true;
        return;
    }
    print_info(call, call->state, text);
    fclose(text);
    if (call_has_room(call, sizeof bytes))
        put_verbatim(call->out, bytes_of_text(bytes));
}

void run_info(struct call *call)
{
    count_keys(call, put_info);
}

static void put_name(struct output *out, const struct spec *spec)
{
    put_text(out, spec->name);
}

static void put_spec(struct output *out, const struct spec *spec)
{
    bool has_flag = spec->flags & SPEC_WRITES || (spec->run && !(spec->flags & SPEC_LOCAL));
    put_array(out, 10);
    put_text(out, spec->name);
    put_integer(out, spec->arity);
    put_set(out, has_flag);
    if (has_flag)
        put_simple(out, spec->flags & SPEC_WRITES ? "write" : "readonly");
    put_integer(out, spec->first_key);
    put_integer(out, spec->last_key);
    put_integer(out, spec->first_key > 0);
    for (size_t i = 0; i < 4; i++) /* Categories, tips, specifications of keys, and subcommands. */
        put_set(out, 0);
}

static void put_docs(struct output *out, const struct spec *spec)
{
    put_text(out, spec->name);
    put_map(out, 2);
    put_text(out, "summary");
    put_text(out, spec->summary);
    put_text(out, "group");
    put_text(out, spec->group);
}

static const struct spec *find_spec(const struct call *call, struct bytes name)
{
    const struct spec *spec = call->all_specs;
    while (spec->name && !word_is(name, spec->name))
        spec++;
    return spec->name ? spec : NULL;
}

static size_t count_specs(const struct call *call)
{
    size_t count = 0;
    while (call->all_specs[count].name)
        count++;
    return count;
}

/* Puts the commands that the call names after its subcommand, or else all. */
static void put_specs(struct call *call, void (*put_one)(struct output *, const struct spec *))
{
    size_t asked = call->count > 2 ? call->count - 2 : count_specs(call);
    size_t count = 0;
    for (size_t i = 0; i < asked; i++) {
        const struct spec *spec =
            call->count > 2 ? find_spec(call, call->words[2 + i]) : &call->all_specs[i];
        if (!call_has_room(call, 0))
            return;
        if (spec)
            put_one(call->out, spec);
        else if (put_one == put_spec)
            put_null(call->out);
        count += spec || put_one == put_spec;
    }
    size_t head_at = output_size(call->out);
    if (put_one == put_docs)
        put_map(call->out, count);
    else
        put_array(call->out, count);
    output_move_back(call->out, head_at, call->reply_start);
}

void run_command(struct call *call)
{
    if (call->count == 1 || word_is(call->words[1], "info"))
        put_specs(call, put_spec);
    else if (word_is(call->words[1], "docs"))
        put_specs(call, put_docs);
    else if (word_is(call->words[1], "list") && call->count == 2)
        put_specs(call, put_name);
    else if (word_is(call->words[1], "count") && call->count == 2)
        put_integer(call->out, (int64_t)count_specs(call));
    else
        call_fail_subcommand(call, "COUNT, DOCS, INFO, and LIST without a filter");
}

#define CONFIG_PATTERN_BYTES_MAX 8192

/* Redis's settings, with the values that come nearest to what rankd does. */
static const char *const config_values[][2] = {
    {"appendfsync", "always"},
    {"appendonly", "yes"},
    {"cluster-enabled", "no"},
    {"databases", "16"},
    {"maxmemory", "0"},
    {"maxmemory-policy", "noeviction"},
    {"notify-keyspace-events", ""},
    {"proto-max-bulk-len", "16777216"},
    {"save", ""},
    {"timeout", "0"},
};

static bool is_asked_for(const struct call *call, const char *name)
{
    for (const struct bytes *word = call->words + 2; word < call->words + call->count; word++)
        if (word_is(*word, name) || glob_matches(*word, bytes_of_text(name)))
            return true;
    return false;
}

void run_config(struct call *call)
{
    if (!word_is(call->words[1], "get")) {
        call_fail_subcommand(call, "only GET");
        return;
    }
    if (call->count < 3) {
        call_fail_arity(call, "get");
        return;
    }
    size_t pattern_bytes = 0;
    for (size_t i = 2; i < call->count; i++)
        pattern_bytes += call->words[i].size + 1;
    if (pattern_bytes > CONFIG_PATTERN_BYTES_MAX) {
        call_fail(call, "the patterns have at most %d bytes in all", CONFIG_PATTERN_BYTES_MAX);
        return;
    }
    size_t count = 0;
    for (size_t i = 0; i < sizeof config_values / sizeof *config_values; i++) {
        if (is_asked_for(call, config_values[i][0])) {
            put_text(call->out, config_values[i][0]);
            put_text(call->out, config_values[i][1]);
            count++;
        }
    }
    size_t head_at = output_size(call->out);
    put_map(call->out, count);
    output_move_back(call->out, head_at, call->reply_start);
}

/* There are no functions, and test harnesses make sure of that. */
void run_function(struct call *call)
{
    if (word_is(call->words[1], "flush"))
        put_simple(call->out, "OK");
    else if (word_is(call->words[1], "list"))
        put_array(call->out, 0);
    else
        call_fail_subcommand(call, "FLUSH and LIST, and no functions");
}
