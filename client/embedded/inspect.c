/* The calls that look after the store and its vectors. */
#include <stdio.h>

#include "client/embedded/handle.h"

static bool take_stat(void *context, const struct result *result)
{
    static _Thread_local rankd_stat stat;
    static _Thread_local rankd_encoding encodings[STAT_ENCODINGS_MAX];
    const struct vector_stat *given = &result->stat;
    stat = (rankd_stat){.length = result->summary.length,
                        .ones = result->summary.ones,
                        .layout = given->fast ? RANKD_FAST : RANKD_SUCCINCT,
                        .block_bits = given->block_bits,
                        .depth = given->depth,
                        .stored_bytes = given->stored_bytes,
                        .encodings = encodings,
                        .pending_flips = given->pending_flips,
                        .expires_at_ms = given->expires_at_ms,
                        .has_explicit_depth = given->has_explicit_depth};
    for (size_t i = 0; i < STAT_ENCODINGS_MAX; i++) {
        const struct encoding_stat *used = &given->encodings[i];
        if (used->blocks == 0)
            continue;
        rankd_encoding *encoding = &encodings[stat.encoding_count++];
        *encoding = (rankd_encoding){.blocks = used->blocks, .bytes = used->bytes};
        snprintf(encoding->name, sizeof encoding->name, "%s", used->name);
    }
    *(const rankd_stat **)context = &stat;
    return true;
}

rankd_status rankd_store_stat(rankd_store *store, const char *name, const rankd_stat **stat)
{
    return handle_read(store, &(struct command){.kind = COMMAND_STAT, .name = handle_bytes(name)},
                       NULL, take_stat, (void *)stat);
}

static bool take_info(void *context, const struct result *result)
{
    static _Thread_local rankd_info info;
    const struct info *given = &result->info;
    info = (rankd_info){.version = RANKD_VERSION_TEXT,
                        .format_version = given->format_version,
                        .vectors = given->usage.vectors,
                        .file_bytes = given->usage.file_bytes,
                        .used_bytes = given->usage.used_bytes,
                        .max_bytes = given->usage.max_bytes};
    snprintf(info.kernel, sizeof info.kernel, "%s", given->kernel);
    *(const rankd_info **)context = &info;
    return true;
}

rankd_status rankd_store_info(rankd_store *store, const rankd_info **info)
{
    return handle_read(store, &(struct command){.kind = COMMAND_INFO}, NULL, take_info,
                       (void *)info);
}

rankd_status rankd_store_verify(rankd_store *store, const char *name)
{
    if (name && name[0] == '\0')
        return REFUSE(RANKD_INVALID, "a name has 1 to %d bytes, not 0", NAME_BYTES_MAX);
    return handle_read(store, &(struct command){.kind = COMMAND_VERIFY, .name = handle_bytes(name)},
                       NULL, NULL, NULL);
}

rankd_status rankd_store_compact(rankd_store *store, uint64_t *bytes_before, uint64_t *bytes_after)
{
    struct result result;
    rankd_status status = handle_write(store, &(struct command){.kind = COMMAND_COMPACT}, &result);
    if (status == RANKD_OK && bytes_before)
        *bytes_before = result.compacted.bytes_before;
    if (status == RANKD_OK && bytes_after)
        *bytes_after = result.compacted.bytes_after;
    return status;
}

uint32_t rankd_store_slot_of(const char *name)
{
    return name_slot(handle_bytes(name));
}
