/* restore: copies each vector of a backup or a store, with its layout and its expiry. */
#include <inttypes.h>
#include <time.h>
#include <unistd.h>

#include "client/cli/commands/commands.h"
#include "client/cli/manifest.h"
#include "client/cli/print.h"
#include "client/cli/sender.h"

struct restorer {
    const struct call *call;
    struct manifest manifest;
    uint32_t part; /* The one at hand, or 0 for a plain store. */
    json_t *names; /* Of the vectors that are to come from it. */
    uint64_t restored, refused;
};

static bool take_name(void *context, const rankd_item *item)
{
    struct restorer *restorer = context;
    if (item->damaged) {
        complain("\"%s\" is left out: it is damaged in the backup", item->name);
        restorer->refused++;
        return true;
    }
    if (restorer->manifest.parts[rankd_store_slot_of(item->name)] != restorer->part)
        return true; /* It is a copy of what another part has. */
    return json_array_append_new(restorer->names, json_string(item->name)) == 0;
}

static bool take_chunk(void *sender, const rankd_chunk *chunk)
{
    return sender_chunk(sender, chunk);
}

static rankd_build_options options_like(const struct call *call, const rankd_stat *stat)
{
    rankd_build_options options = RANKD_BUILD_OPTIONS_INIT;
    options.layout = stat->layout;
    options.depth = stat->has_explicit_depth ? stat->depth : 0;
    options.delta = 1; /* Blocks have expect^delta bits, and so as many as before. */
    options.expect = stat->block_bits;
    options.replace = call->arguments.options[OPTION_REPLACE] != NULL;
    return options;
}

static uint64_t ms_until(uint64_t date_ms)
{
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    uint64_t now_ms = (uint64_t)now.tv_sec * 1000 + (uint64_t)now.tv_nsec / 1000000;
    return date_ms > now_ms ? date_ms - now_ms : 0;
}

/* False if the backup cannot be read. Otherwise the sender's status says how the copy went. */
static bool copy(struct sender *sender, rankd_store *source, const char *name)
{
    const rankd_stat *stat;
    if (rankd_store_stat(source, name, &stat) != RANKD_OK) {
        complain("\"%s\" is left out: %s", name, rankd_store_error());
        return false;
    }
    rankd_build_options options = options_like(sender->call, stat);
    if (!sender_begin_build(sender, name, &options))
        return true;
    if (rankd_store_export(source, name, take_chunk, sender) != RANKD_OK &&
        sender->status == RANKD_OK) {
        complain("\"%s\" is left out: %s", name, rankd_store_error());
        sender_abort(sender);
        return false;
    }
    if (sender_commit(sender, NULL) && stat->expires_at_ms != 0)
        sender->status = ASK(sender->call, expire, name, ms_until(stat->expires_at_ms), NULL);
    return true;
}

/* A vector that is damaged or exists already is left out. Any other failure ends the restore. */
static enum outcome copy_all(struct restorer *restorer, rankd_store *source)
{
    size_t count = json_array_size(restorer->names);
    for (size_t i = 0; i < count; i++) {
        const char *name = json_string_value(json_array_get(restorer->names, i));
        struct sender sender = {.call = restorer->call};
        progress_show("restoring", i, count);
        bool is_read = copy(&sender, source, name);
        enum outcome outcome = call_outcome(restorer->call, sender.status);
        if (outcome != OUTCOME_DONE && sender.status != RANKD_EXISTS)
            return outcome;
        if (is_read && outcome == OUTCOME_DONE)
            restorer->restored++;
        else
            restorer->refused++;
    }
    return OUTCOME_DONE;
}

/* NULL after a failure. */
static rankd_store *open_snapshot(const char *directory)
{
    rankd_store *store = NULL;
    rankd_store *snapshot = NULL;
    if (rankd_store_open(directory, RANKD_READ, NULL, &store) != RANKD_OK ||
        rankd_store_snapshot(store, &snapshot) != RANKD_OK)
        complain("%s", rankd_store_error());
    rankd_store_close(store);
    return snapshot;
}

static enum outcome restore_store(struct restorer *restorer, const char *directory)
{
    rankd_store *source = open_snapshot(directory);
    enum outcome outcome = source ? OUTCOME_DONE : OUTCOME_FAILED;
    restorer->names = json_array();
    if (source && rankd_store_list(source, NULL, take_name, restorer) != RANKD_OK) {
        complain("%s: %s", directory, rankd_store_error());
        outcome = OUTCOME_FAILED;
    }
    outcome = outcome ? outcome : copy_all(restorer, source);
    json_decref(restorer->names);
    rankd_store_close(source);
    return outcome;
}

static enum outcome try_store(struct restorer *restorer, const char *directory)
{
    (void)restorer;
    rankd_store *source = open_snapshot(directory);
    enum outcome outcome = source ? OUTCOME_DONE : OUTCOME_FAILED;
    rankd_store_close(source);
    return outcome;
}

static enum outcome for_each_store(struct restorer *restorer, const char *directory,
                                   enum outcome (*visit)(struct restorer *, const char *))
{
    enum outcome outcome = OUTCOME_DONE;
    if (restorer->manifest.part_count == 0)
        return visit(restorer, directory);
    for (uint32_t part = 1; outcome == OUTCOME_DONE && part <= restorer->manifest.part_count;
         part++) {
        restorer->part = part;
        outcome = visit(restorer, manifest_part_path(directory, part).text);
    }
    return outcome;
}

enum outcome command_restore(struct call *call)
{
    static struct restorer restorer;
    const char *directory = call->arguments.words[0];
    bool has_parts = access(manifest_file_path(directory, MANIFEST_FILE).text, F_OK) == 0;
    if (has_parts && !manifest_read(&restorer.manifest, directory))
        return OUTCOME_FAILED;
    enum outcome outcome = for_each_store(&restorer, directory, try_store);
    outcome = outcome ? outcome : call_connect(call);
    if (outcome != OUTCOME_DONE)
        return outcome;
    restorer.call = call;
    outcome = for_each_store(&restorer, directory, restore_store);
    progress_clear();
    if (outcome == OUTCOME_DONE && call->json)
        outcome = print_json(json_pack("{s:I, s:I}", "restored", (json_int_t)restorer.restored,
                                       "refused", (json_int_t)restorer.refused));
    bool is_whole = outcome == OUTCOME_DONE && restorer.refused == 0;
    (is_whole ? remark : complain)("restored %" PRIu64 " vectors; left out %" PRIu64,
                                   restorer.restored, restorer.refused);
    return outcome == OUTCOME_DONE && !is_whole ? OUTCOME_FAILED : outcome;
}
