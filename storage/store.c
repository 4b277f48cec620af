#include "storage/store.h"

#include <stdlib.h>

#include "storage/db/open.h"
#include "storage/read/download.h"
#include "storage/read/read.h"
#include "storage/store_inside.h"

static const struct kernel *find_kernel(const char *name)
{
    const struct kernel *kernel = codec_kernel(0);
    for (size_t i = 1; kernel && strcmp(name, "auto") != 0 && strcmp(name, kernel->name) != 0; i++)
        kernel = codec_kernel(i);
    return kernel;
}

bool store_has_kernel(const char *name)
{
    return find_kernel(name) != NULL;
}

/* Without a stored table, it computes one. */
static bool open_codec(struct codec *codec, const struct store_options *options,
                       const struct bytes *table, struct fault *fault)
{
    const struct kernel *kernel = find_kernel(options->kernel);
    if (!kernel)
        return FAIL(fault, FAULT_UNSUPPORTED, "this processor lacks the kernel %s",
                    options->kernel);
    enum codec_status status = table && table->size != CODEC_TABLE_BYTES
                                   ? CODEC_DAMAGED
                                   : codec_open(codec, kernel, table ? table->data : NULL);
    if (status == CODEC_DAMAGED)
        return FAIL(fault, FAULT_DAMAGED, "the store's lookup table gives no valid code");
    return status == CODEC_OK || fault_no_memory(fault);
}

static bool create(struct store_context *context, const struct store_options *options,
                   struct fault *fault)
{
    uint8_t table[CODEC_TABLE_BYTES];
    if (!open_codec(&context->codec, options, NULL, fault))
        return false;
    codec_save_table(&context->codec, table);
    return db_create(&context->db, options->path, (struct bytes){table, sizeof table}, fault);
}

static bool open_context(struct store_context *context, const struct store_options *options,
                         struct fault *fault)
{
    bool is_new;
    struct bytes table;
    return db_lock(&context->db, options->path, &is_new, fault) &&
           (!is_new || create(context, options, fault)) &&
           db_open(&context->db, options->path, options->max_bytes, &table, fault) &&
           (is_new || open_codec(&context->codec, options, &table, fault));
}

bool store_open(const struct store_options *options, struct store **result, struct fault *fault)
{
    struct store *store = calloc(1, sizeof *store);
    if (!store)
        return fault_no_memory(fault);
    scheduler_init(&store->scheduler, &store->context);
    if (!open_context(&store->context, options, fault)) {
        store_close(store);
        return false;
    }
    *result = store;
    return true;
}

void store_close(struct store *store)
{
    scheduler_free(&store->scheduler);
    db_close(&store->context.db);
    if (store->context.codec.tables)
        codec_close(&store->context.codec);
    free(store);
}

struct budget *store_budget(struct store *store)
{
    return &store->context.budget;
}

void store_begin_stop(struct store *store)
{
    store->context.stopping = true;
}

bool store_is_stopping(const struct store *store)
{
    return store->context.stopping;
}

bool store_check(struct store *store, struct store_usage *usage, struct fault *fault)
{
    struct db *db = &store->context.db;
    struct snapshot *snapshot = NULL;
    bool sound = disk_check_data_file(&db->disk, fault) && snapshot_open(db, &snapshot, fault) &&
                 snapshot_usage(snapshot, usage, fault);
    snapshot_free(snapshot);
    return sound;
}

struct reader *store_reader_new(struct store *store, size_t cache_bytes)
{
    struct reader *reader = malloc(sizeof *reader);
    if (reader)
        reader_init(reader, &store->context, cache_bytes / 4, cache_bytes - cache_bytes / 4);
    return reader;
}

void store_reader_free(struct reader *reader)
{
    if (reader)
        reader_free(reader);
    free(reader);
}

void store_reader_rest(struct reader *reader)
{
    reader_rest(reader);
}

void store_reader_rest_if_stale(struct reader *reader)
{
    reader_rest_if_stale(reader);
}

enum read_state store_read(struct reader *reader, struct read *read, struct pace pace)
{
    return read_step(reader, read, pace);
}

void store_read_end(struct read *read)
{
    read_end(read);
}

void store_download_close(struct download **download)
{
    download_close(download);
}

bool store_download_check(const struct download *download, struct fault *fault)
{
    return read_check_snapshot(download->context, download->snapshot, fault);
}

struct origin *store_origin_new(void)
{
    return calloc(1, sizeof(struct origin));
}

void store_origin_abandon(struct origin *origin)
{
    origin->gone = true;
}

void store_origin_free(struct origin *origin)
{
    free(origin);
}

void store_add_write(struct store *store, struct write *write)
{
    scheduler_add(&store->scheduler, write);
}

uint64_t store_pass_due_ns(const struct store *store)
{
    return scheduler_due_ns(&store->scheduler);
}

bool store_pass(struct store *store, struct write_list *over)
{
    uint64_t committed = store->context.db.committed;
    scheduler_pass(&store->scheduler, over);
    return store->context.db.committed != committed;
}
