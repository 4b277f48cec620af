#include "storage/store.h"

#include <stdlib.h>
#include <unistd.h>

#include "storage/db/create.h"
#include "storage/db/follow.h"
#include "storage/db/meta.h"
#include "storage/db/open.h"
#include "storage/db/replica.h"
#include "storage/db/scratch.h"
#include "storage/read/download.h"
#include "storage/read/read_script.h"
#include "storage/store_inside.h"
#include "storage/view/pinned.h"
#include "storage/view/query.h"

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
    return db_create(&context->db, (struct bytes){table, sizeof table}, fault);
}

static bool open_to_read(struct store_context *context, const struct store_options *options,
                         struct fault *fault)
{
    struct snapshot *snapshot = NULL;
    struct meta meta;
    bool opened = follow_open(&context->db, options->path, options->max_bytes, fault) &&
                  snapshot_open(&context->db, &snapshot, fault) &&
                  meta_read(snapshot, &meta, fault) &&
                  open_codec(&context->codec, options, &meta.table, fault);
    snapshot_free(snapshot);
    return opened;
}

static bool open_to_write(struct store_context *context, const struct store_options *options,
                          struct fault *fault)
{
    bool is_new;
    struct bytes table;
    return db_lock(&context->db, options->path, options->access == STORE_CREATES, &is_new, fault) &&
           (!is_new || create(context, options, fault)) &&
           db_open(&context->db, options->max_bytes, &table, fault) &&
           (is_new || open_codec(&context->codec, options, &table, fault));
}

bool store_open(const struct store_options *options, struct store **result, struct fault *fault)
{
    struct store *store = calloc(1, sizeof *store);
    if (!store)
        return fault_no_memory(fault);
    decoded_cache_init(&store->context.decoded, options->cache_bytes);
    scheduler_init(&store->scheduler, &store->context);
    store->context.downloads_max = options->downloads_max;
    store->read_only = options->access == STORE_READS;
    if (!(store->read_only ? open_to_read : open_to_write)(&store->context, options, fault)) {
        store_close(store);
        return false;
    }
    store->context.db.follows_log = options->follows_log;
    if (options->follows_log)
        db_discard_scratch(&store->context.db);
    *result = store;
    return true;
}

void store_close(struct store *store)
{
    scheduler_free(&store->scheduler);
    decoded_cache_free(&store->context.decoded);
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
    pthread_mutex_lock(&db->file_lock);
    bool sound = disk_check_data_file(&db->disk, fault);
    pthread_mutex_unlock(&db->file_lock);
    sound = sound && snapshot_open(db, &snapshot, fault) && snapshot_usage(snapshot, usage, fault);
    usage->cache_bytes = store->context.decoded.bytes;
    snapshot_free(snapshot);
    return sound;
}

void store_disown(struct store *store)
{
    close(store->context.db.disk.directory_fd);
}

bool store_has_replaced_files(struct store *store)
{
    struct db *db = &store->context.db;
    pthread_mutex_lock(&db->file_lock);
    bool has_some = db_has_old_files(db);
    pthread_mutex_unlock(&db->file_lock);
    return has_some;
}

bool store_follow(struct store *store, struct fault *fault)
{
    return !store->read_only || follow_compacts(&store->context.db, fault);
}

bool store_snapshot_open(struct store *store, struct snapshot **snapshot, struct fault *fault)
{
    *snapshot = NULL;
    return snapshot_open(&store->context.db, snapshot, fault);
}

uint64_t store_snapshot_id(const struct snapshot *snapshot)
{
    return snapshot->id;
}

void store_snapshot_free(struct snapshot *snapshot)
{
    snapshot_free(snapshot);
}

bool store_pin(struct store *store, const struct snapshot *snapshot, const struct command *command,
               struct pinned **pinned, struct fault *fault)
{
    return pinned_open(&store->context, snapshot, command, pinned, fault);
}

void store_pinned_free(struct pinned *pinned)
{
    pinned_free(pinned);
}

struct summary store_pinned_summary(const struct pinned *pinned)
{
    return (struct summary){pinned->view.length, pinned->view.ones};
}

bool store_pinned_query(struct pinned *pinned, enum query_kind kind, const uint64_t *values,
                        size_t count, uint64_t *answers, struct fault *fault)
{
    return pinned_query(pinned, kind, values, count, answers, fault);
}

uint64_t store_pinned_try_rank(const struct pinned *pinned, uint64_t position)
{
    return query_try_rank(&pinned->view, position);
}

struct reader *store_reader_new(struct store *store, size_t cache_bytes)
{
    struct reader *reader = malloc(sizeof *reader);
    if (reader)
        reader_init(reader, &store->context, cache_bytes);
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
    snapshot_free(reader_give_snapshot(reader)); /* Even at rest it would keep a replaced file. */
}

void store_reader_rest_in_place(struct reader *reader)
{
    reader_rest(reader);
}

void store_reader_rest_if_stale(struct reader *reader)
{
    reader_rest_if_stale(reader);
}

enum read_state store_read(struct reader *reader, struct read *read, struct pace pace)
{
    bool is_script = read->command->kind == COMMAND_READ_SCRIPT;
    return (is_script ? read_script_step : read_step)(reader, read, pace);
}

void store_read_end(struct read *read)
{
    (read->command->kind == COMMAND_READ_SCRIPT ? read_script_end : read_end)(read);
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

bool store_start_writer(struct store *store, struct pass_hook hook, struct fault *fault)
{
    return writer_start(&store->writer, &store->scheduler, hook, fault);
}

void store_submit(struct store *store, struct write *write)
{
    struct write_list alone = {0};
    write_list_push(&alone, write);
    writer_submit(&store->writer, &alone);
}

void store_submit_all(struct store *store, struct write_list *writes)
{
    writer_submit(&store->writer, writes);
}

void store_write_move_outcome(struct write *from, struct write *to)
{
    to->result = from->result;
    to->fault = from->fault;
    to->own.memory = from->own.memory;
    from->own.memory = NULL;
    if (to->fault.kind == FAULT_NONE && to->result.kind == RESULT_CHANGES)
        command_take_outcomes(to->command, &to->result);
}

void store_write_end(struct write *write)
{
    free(write->own.memory);
    write->own.memory = NULL;
}

void store_stop_writer(struct store *store, bool tidies)
{
    writer_stop(&store->writer, tidies);
}

uint64_t store_upgraded_from(const struct store *store)
{
    return store->context.db.upgraded_from;
}

struct log_position store_position(const struct store *store)
{
    return store->context.db.position;
}

uint64_t store_next_expiry_ms(const struct store *store)
{
    return store->context.db.next_expiry_ms;
}

bool store_list_uploads(struct store *store, struct upload_id *ids, size_t count_max, size_t *count,
                        struct fault *fault)
{
    struct snapshot *snapshot = NULL;
    bool listed = snapshot_open(&store->context.db, &snapshot, fault) &&
                  replica_list_uploads(snapshot, ids, count_max, count, fault);
    snapshot_free(snapshot);
    return listed;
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
    return scheduler_pass(&store->scheduler, over);
}
