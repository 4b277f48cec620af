/* The calls that give their results to a callback in parts: exports, backups and listings. */
#include "client/embedded/handle.h"
#include "proto/text.h"

struct chunk_taker {
    bool (*take)(void *context, const rankd_chunk *chunk);
    void *context;
    uint64_t start;
};

static bool take_chunk(void *context, const struct result *result)
{
    struct chunk_taker *taker = context;
    const struct chunk *given = &result->export_chunk;
    rankd_chunk chunk = {
        .vector = handle_summary(result->summary), .start = taker->start, .length = given->length};
    if (given->form == CHUNK_BITS) {
        chunk.bits = given->data;
    } else {
        chunk.runs = given->data;
        chunk.run_count = given->data_bytes / (2 * sizeof *chunk.runs);
    }
    taker->start += chunk.length;
    return taker->take(taker->context, &chunk);
}

rankd_status rankd_store_export_range(rankd_store *store, const char *name, uint64_t from,
                                      uint64_t to,
                                      bool (*take)(void *context, const rankd_chunk *chunk),
                                      void *context)
{
    struct command command = {
        .kind = COMMAND_EXPORT, .name = handle_bytes(name), .export_range = {from, to, true}};
    return handle_read(store, &command, NULL, take_chunk, &(struct chunk_taker){take, context, 0});
}

rankd_status rankd_store_export(rankd_store *store, const char *name,
                                bool (*take)(void *context, const rankd_chunk *chunk),
                                void *context)
{
    return rankd_store_export_range(store, name, 0, RANKD_NONE, take, context);
}

struct bytes_taker {
    bool (*take)(void *context, const void *bytes, size_t size);
    void *context;
};

static bool take_bytes(void *context, const struct result *result)
{
    const struct bytes_taker *taker = context;
    struct bytes bytes = result->backup_chunk;
    return bytes.size == 0 || taker->take(taker->context, bytes.data, bytes.size);
}

rankd_status rankd_store_backup(rankd_store *store,
                                bool (*take)(void *context, const void *bytes, size_t size),
                                void *context)
{
    if (store->moment)
        return REFUSE(RANKD_INVALID, "a backup is of the store, and not of a snapshot");
    return handle_read(store, &(struct command){.kind = COMMAND_BACKUP}, NULL, take_bytes,
                       &(struct bytes_taker){take, context});
}

struct item_taker {
    bool (*take)(void *context, const rankd_item *item);
    void *context;
    bool more;
    size_t last_size;
    uint8_t last[SHORT_NAME_BYTES_MAX];
};

static bool take_page(void *context, const struct result *result)
{
    struct item_taker *taker = context;
    taker->more = result->more;
    for (size_t i = 0; i < result->listing.count; i++) {
        const struct listed *given = &result->listing.items[i];
        char name[NAME_BYTES_MAX + 1];
        text_copy(name, sizeof name, listed_name(given).data, listed_name(given).size);
        taker->last_size = given->name.size;
        memcpy(taker->last, given->name.data, given->name.size);
        if (!taker->take(taker->context, &(rankd_item){name, handle_summary(given->summary),
                                                       given->damaged, given->expires_at_ms}))
            return false;
    }
    return true;
}

rankd_status rankd_store_list(rankd_store *store, const char *prefix,
                              bool (*take)(void *context, const rankd_item *item), void *context)
{
    struct item_taker taker = {.take = take, .context = context, .more = true};
    rankd_status status = RANKD_OK;
    while (status == RANKD_OK && taker.more) {
        struct command command = {.kind = COMMAND_LIST,
                                  .name = handle_bytes(prefix),
                                  .list.after = {taker.last, taker.last_size}};
        status = handle_read(store, &command, NULL, take_page, &taker);
    }
    return status;
}
