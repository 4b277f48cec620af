/* Opens and closes stores and snapshots. */
#include <inttypes.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/stat.h>

#include "client/embedded/handle.h"
#include "proto/descriptors.h"

#define MAX_BYTES_DEFAULT (UINT64_C(1) << 40)
#define CACHE_BYTES_DEFAULT (64 << 20)

/* A compact maps a second file. */
static bool has_addresses_for(uint64_t bytes)
{
    void *map =
        mmap(NULL, 2 * bytes, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    return map != MAP_FAILED && munmap(map, 2 * bytes) == 0;
}

/* Less where the process is short of addresses, as under a debugging tool or ulimit -v. */
static uint64_t default_max_bytes(const char *directory)
{
    char path[PATH_MAX];
    struct stat file;
    uint64_t bytes = MAX_BYTES_DEFAULT;
    while (bytes > STORE_SIZE_MIN && !has_addresses_for(bytes))
        bytes /= 2;
    snprintf(path, sizeof path, "%s/data.mdb", directory);
    return stat(path, &file) == 0 ? max64(bytes, 2 * (uint64_t)file.st_size) : bytes;
}

static rankd_status check_arguments(const char *directory, rankd_access access,
                                    const rankd_store_options *options)
{
    if (!directory || !*directory)
        return REFUSE(RANKD_INVALID, "the directory's name is empty");
    if ((unsigned)access > RANKD_CREATE)
        return REFUSE(RANKD_INVALID, "there is no access of kind %d", access);
    if (options->size != sizeof *options)
        return REFUSE(RANKD_INVALID,
                      "the options are from a later library, or lack RANKD_STORE_OPTIONS_INIT");
    if (options->max_bytes > 0 && options->max_bytes < STORE_SIZE_MIN)
        return REFUSE(RANKD_INVALID, "max_bytes is at least %" PRIu64, STORE_SIZE_MIN);
    return descriptors_hold_standard() ? RANKD_OK : REFUSE(RANKD_SYSTEM, "cannot open /dev/null");
}

/* Returns the one of the two that takes vectors as `like` does. */
static rankd_store *fill_pair(rankd_store pair[2], rankd_store like)
{
    pair[0] = pair[1] = like;
    pair[0].as_set = false;
    pair[1].as_set = true;
    return like.as_set ? &pair[1] : &pair[0];
}

rankd_status rankd_store_open(const char *directory, rankd_access access,
                              const rankd_store_options *options, rankd_store **store)
{
    static const rankd_store_options defaults = RANKD_STORE_OPTIONS_INIT;
    static const enum store_access accesses[] = {
        [RANKD_READ] = STORE_READS, [RANKD_WRITE] = STORE_WRITES, [RANKD_CREATE] = STORE_CREATES};
    options = options ? options : &defaults;
    rankd_status status = check_arguments(directory, access, options);
    if (status != RANKD_OK)
        return status;
    const struct store_options chosen = {
        .path = directory,
        .max_bytes = options->max_bytes ? options->max_bytes : default_max_bytes(directory),
        .kernel = "auto",
        .cache_bytes = options->cache_bytes ? options->cache_bytes : CACHE_BYTES_DEFAULT,
        .access = accesses[access]};
    rankd_store opened = {.timeout_ms = options->timeout_ms, .may_write = access != RANKD_READ};
    struct fault fault;
    rankd_store *pair = malloc(2 * sizeof *pair);
    if (!pair)
        return error_no_memory();
    if (!core_open(&chosen, &opened.core, &fault)) {
        free(pair);
        return REFUSE((rankd_status)fault.kind, "cannot open %.400s: %s", directory, fault.text);
    }
    *store = fill_pair(pair, opened);
    return RANKD_OK;
}

void rankd_store_close(rankd_store *store)
{
    if (!store)
        return;
    if (!core_is_inherited(store->core)) {
        if (store->moment)
            core_leave_moment(store->core, store->moment);
        core_leave(store->core);
    }
    rankd_store *pair = store->as_set ? store - 1 : store;
    free(pair);
}

rankd_store *rankd_store_as_sets(rankd_store *store)
{
    return store->as_set ? store : store + 1;
}

rankd_status rankd_store_snapshot(rankd_store *store, rankd_store **snapshot)
{
    rankd_store taken = *store;
    struct fault fault;
    rankd_status status = handle_check_usable(store);
    if (status != RANKD_OK)
        return status;
    rankd_store *pair = malloc(2 * sizeof *pair);
    if (!pair)
        return error_no_memory();
    if (store->moment) {
        core_share_moment(store->core, store->moment);
    } else if (core_take_moment(store->core, false, &taken.moment, &fault)) {
        taken.now_ms = clock_date_ms();
        taken.may_write = false;
    } else {
        free(pair);
        return error_of(&fault);
    }
    core_share(store->core);
    *snapshot = fill_pair(pair, taken);
    return RANKD_OK;
}
