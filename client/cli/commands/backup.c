/* backup: one data.mdb, or for several shards, one in each part of a manifest. */
#include <errno.h>
#include <poll.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "client/cli/commands/commands.h"
#include "client/cli/manifest.h"
#include "client/cli/print.h"
#include "client/cli/target.h"

#define DATA_FILE "data.mdb"
#define MOVED_WAIT_MS 10
#define OLD_MAP_NS UINT64_C(3000000000) /* For a node to get a later map than a refused one. */

struct copy {
    struct target target;
    uint64_t bytes; /* With those of the parts before it. */
};

static bool take_bytes(void *context, const void *bytes, size_t size)
{
    struct copy *copy = context;
    copy->bytes += size;
    progress_show("copying", copy->bytes, 0);
    return output_write(copy->target.output, bytes, size);
}

/* Adds to *bytes. It says why it fails, unless *status is `expected`, which the caller handles. */
static enum outcome copy_store(const struct call *call, const char *directory, uint64_t *bytes,
                               rankd_status expected, rankd_status *status)
{
    struct backup_path path = manifest_file_path(directory, DATA_FILE);
    /* Only its owner may read it, since no token guards a file. */
    struct copy copy = {.target = {.mode = 0600}, .bytes = *bytes};
    struct output output;
    *status = RANKD_OK;
    if (!target_open(&copy.target, path.text, &output))
        return OUTCOME_FAILED;
    *status = ASK(call, backup, take_bytes, &copy);
    *bytes = copy.bytes;
    if (!target_close(&copy.target, *status == RANKD_OK) || *status == expected)
        return OUTCOME_FAILED;
    return call_outcome(call, *status);
}

/* The shard with the most slots that have no part yet, or the count of shards if there are none. */
static size_t choose_shard(const struct manifest *manifest, const rankd_map *map)
{
    uint32_t missing[UINT8_MAX + 1] = {0};
    size_t chosen = 0;
    for (size_t slot = 0; slot < RANKD_SLOTS; slot++)
        missing[map->owners[slot]] += manifest->parts[slot] == 0;
    for (size_t shard = 1; shard < map->shard_count; shard++)
        chosen = missing[shard] > missing[chosen] ? shard : chosen;
    return missing[chosen] > 0 ? chosen : map->shard_count;
}

static enum outcome copy_part(const struct call *call, const char *directory,
                              struct manifest *manifest, const rankd_map *map, size_t shard,
                              uint64_t *bytes)
{
    struct backup_path path = manifest_part_path(directory, manifest->part_count + 1);
    rankd_status status;
    if (mkdir(path.text, 0770) != 0) {
        complain("%s: %s", path.text, strerror(errno));
        return OUTCOME_FAILED;
    }
    rankd_client_use_shard(call->client, map->shards[shard].name, map->shards[shard].serial);
    enum outcome outcome = copy_store(call, path.text, bytes, RANKD_MOVED, &status);
    rankd_client_use_shard(call->client, NULL, 0);
    if (outcome != OUTCOME_DONE) {
        rmdir(path.text);
        poll(NULL, 0, MOVED_WAIT_MS);
        return status == RANKD_MOVED ? OUTCOME_DONE : outcome; /* To try again with a new map. */
    }
    manifest->part_count++;
    for (size_t slot = 0; slot < RANKD_SLOTS; slot++)
        if (manifest->parts[slot] == 0 && map->owners[slot] == shard)
            manifest->parts[slot] = manifest->part_count;
    return OUTCOME_DONE;
}

/* The last map that a shard has refused, and when that first happened. */
struct refusal {
    uint64_t map_serial, at_ns;
};

static bool may_try_again(struct refusal *refusal, const rankd_map *map, size_t shard)
{
    if (refusal->at_ns == 0 || refusal->map_serial != map->serial)
        *refusal = (struct refusal){map->serial, now_ns()};
    if (now_ns() - refusal->at_ns <= OLD_MAP_NS)
        return true;
    complain("this node's map does not fit the shard \"%s\"; try another node, or wait for etcd",
             map->shards[shard].name);
    return false;
}

/* While slots move, a shard may have to be copied twice. */
static enum outcome copy_parts(const struct call *call, const char *directory,
                               struct manifest *manifest, uint64_t *bytes)
{
    struct refusal refusal = {0};
    for (;;) {
        const rankd_map *map;
        enum outcome outcome = call_outcome(call, rankd_client_cluster_map(call->client, &map));
        if (outcome != OUTCOME_DONE)
            return outcome;
        size_t shard = choose_shard(manifest, map);
        if (shard == map->shard_count)
            return manifest_write(manifest, directory) ? OUTCOME_DONE : OUTCOME_FAILED;
        uint32_t parts_before = manifest->part_count;
        if ((outcome = copy_part(call, directory, manifest, map, shard, bytes)) != OUTCOME_DONE)
            return outcome;
        if (manifest->part_count > parts_before)
            refusal = (struct refusal){0};
        else if (!may_try_again(&refusal, map, shard))
            return OUTCOME_UNREACHED;
    }
}

static enum outcome copy_shards(const struct call *call, const char *directory, uint64_t *bytes)
{
    static struct manifest manifest;
    enum outcome outcome = copy_parts(call, directory, &manifest, bytes);
    for (uint32_t part = 1; outcome != OUTCOME_DONE && part <= manifest.part_count; part++) {
        struct backup_path path = manifest_part_path(directory, part);
        unlink(manifest_file_path(path.text, DATA_FILE).text);
        rmdir(path.text);
    }
    return outcome;
}

static bool check_missing(const char *directory, const char *file)
{
    struct backup_path path = manifest_file_path(directory, file);
    if (access(path.text, F_OK) != 0)
        return true;
    complain("%s exists; a backup never replaces a store", path.text);
    return false;
}

enum outcome command_backup(struct call *call)
{
    const char *directory = call->arguments.words[0];
    uint64_t bytes = 0;
    rankd_status status;
    if (!check_missing(directory, DATA_FILE) || !check_missing(directory, MANIFEST_FILE))
        return OUTCOME_FAILED;
    enum outcome outcome = call_connect(call);
    if (outcome != OUTCOME_DONE)
        return outcome;
    bool made = mkdir(directory, 0770) == 0;
    if (!made && errno != EEXIST) {
        complain("%s: %s", directory, strerror(errno));
        return OUTCOME_FAILED;
    }
    outcome = copy_store(call, directory, &bytes, RANKD_CROSS_SHARD, &status);
    if (status == RANKD_CROSS_SHARD)
        outcome = copy_shards(call, directory, &bytes);
    if (outcome != OUTCOME_DONE && made)
        rmdir(directory);
    if (outcome == OUTCOME_DONE && call->json)
        return print_json(json_pack("{s:I}", "bytes", (json_int_t)bytes));
    if (outcome == OUTCOME_DONE)
        remark("wrote %s to %s", size_text(bytes).text,
               status == RANKD_OK ? manifest_file_path(directory, DATA_FILE).text : directory);
    return outcome;
}
