/* restore: copies each vector of a backup or a store, with its layout and its expiry. */
#include <inttypes.h>
#include <time.h>
#include <unistd.h>

#include "client/cli/commands/commands.h"
#include "client/cli/manifest.h"
#include "client/cli/print.h"

struct restorer {
    const struct call *call;
    struct manifest manifest;
    uint32_t part; /* At hand, or 0 for a plain store. */
    json_t *names; /* That count from it. */
    uint64_t restored, refused;

    /* The vector at hand. */
    rankd_store_upload *upload; /* With --data. */
    rankd_status status;
};

static bool take_name(void *context, const rankd_item *item)
{
    struct restorer *restorer = context;
    if (item->damaged) {
        complain("\"%s\" is left out: it is damaged in the backup", item->name);
        restorer->refused++;
        return true;
    }
    return restorer->manifest.parts[rankd_store_slot_of(item->name)] != restorer->part ||
           json_array_append_new(restorer->names, json_string(item->name)) == 0;
}

static rankd_status send_runs(rankd_client *client, const rankd_chunk *chunk)
{
    rankd_status status = RANKD_OK;
    uint64_t done = 0;
    for (size_t i = 0; status == RANKD_OK && i < 2 * chunk->run_count; done = chunk->runs[i++])
        status = rankd_upload_run(client, i % 2, chunk->runs[i] - done);
    return status ? status : rankd_upload_run(client, false, chunk->length - done);
}

static bool take_chunk(void *context, const rankd_chunk *chunk)
{
    struct restorer *restorer = context;
    rankd_client *client = restorer->call->client;
    if (restorer->upload)
        restorer->status = rankd_store_upload_chunk(restorer->upload, chunk);
    else if (chunk->bits)
        restorer->status = rankd_upload_bits(client, chunk->bits, chunk->length);
    else
        restorer->status = send_runs(client, chunk);
    return restorer->status == RANKD_OK;
}

static rankd_status begin(struct restorer *restorer, const char *name, const rankd_stat *stat)
{
    const struct call *call = restorer->call;
    rankd_build_options options = RANKD_BUILD_OPTIONS_INIT;
    options.layout = stat->layout;
    options.depth = stat->has_explicit_depth ? stat->depth : 0;
    options.delta = 1; /* So the blocks have just that many bits. */
    options.expect = stat->block_bits;
    options.replace = call->arguments.options[OPTION_REPLACE] != NULL;
    restorer->upload = NULL;
    return call->store
               ? rankd_store_upload_begin_build(call->store, name, &options, &restorer->upload)
               : rankd_upload_begin_build(call->client, name, &options);
}

static uint64_t ms_until(uint64_t date_ms)
{
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    uint64_t now_ms = (uint64_t)now.tv_sec * 1000 + (uint64_t)now.tv_nsec / 1000000;
    return date_ms > now_ms ? date_ms - now_ms : 0;
}

/* Returns how the backup could be read, and leaves the other side's status in the restorer. */
static rankd_status copy(struct restorer *restorer, rankd_store *source, const char *name)
{
    const struct call *call = restorer->call;
    const rankd_stat *stat;
    restorer->status = RANKD_OK;
    rankd_status status = rankd_store_stat(source, name, &stat);
    if (status != RANKD_OK || (restorer->status = begin(restorer, name, stat)) != RANKD_OK)
        return status;
    status = rankd_store_export(source, name, take_chunk, restorer);
    if (status != RANKD_OK && restorer->status == RANKD_OK) {
        complain("\"%s\" is left out: %s", name, rankd_store_error());
        if (restorer->upload)
            rankd_store_upload_abort(restorer->upload);
        else
            rankd_upload_abort(call->client);
        return RANKD_STOPPED;
    }
    if (restorer->upload) /* It repeats a refusal. */
        restorer->status = rankd_store_upload_commit(restorer->upload, NULL);
    else if (restorer->status == RANKD_OK)
        restorer->status = rankd_upload_commit(call->client, NULL);
    if (restorer->status == RANKD_OK && stat->expires_at_ms != 0)
        restorer->status = ASK(call, expire, name, ms_until(stat->expires_at_ms), NULL);
    return RANKD_OK;
}

static enum outcome copy_all(struct restorer *restorer, rankd_store *source)
{
    size_t count = json_array_size(restorer->names);
    for (size_t i = 0; i < count; i++) {
        const char *name = json_string_value(json_array_get(restorer->names, i));
        progress_show("restoring", i, count);
        rankd_status status = copy(restorer, source, name);
        if (status != RANKD_OK && status != RANKD_STOPPED)
            complain("\"%s\" is left out: %s", name, rankd_store_error());
        enum outcome outcome = call_outcome(restorer->call, restorer->status);
        if (outcome != OUTCOME_DONE && restorer->status != RANKD_EXISTS)
            return outcome;
        *(status == RANKD_OK && outcome == OUTCOME_DONE ? &restorer->restored
                                                        : &restorer->refused) += 1;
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
    restorer->part = 0;
    if (restorer->manifest.part_count == 0)
        return visit(restorer, directory);
    while (outcome == OUTCOME_DONE && restorer->part++ < restorer->manifest.part_count)
        outcome = visit(restorer, manifest_part_path(directory, restorer->part).text);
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
