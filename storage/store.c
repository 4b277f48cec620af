#include "storage/store.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "storage/db/disk.h"
#include "storage/db/meta.h"
#include "storage/db/part.h"

#define NEW_FILE "new.mdb"
#define READERS_MAX 1024

/* Leaves *env to be closed even if it fails. */
static int open_environment(const char *path, unsigned flags, uint64_t map_bytes, MDB_env **env)
{
    int code = mdb_env_create(env);
    code = code ? code : mdb_env_set_maxdbs(*env, 8);
    code = code ? code : mdb_env_set_maxreaders(*env, READERS_MAX);
    code = code ? code : mdb_env_set_mapsize(*env, map_bytes);
    return code ? code : mdb_env_open(*env, path, flags, 0660);
}

static int open_data(MDB_txn *txn, unsigned flags, struct databases *db)
{
    int code = mdb_dbi_open(txn, "vectors", flags, &db->vectors);
    code = code ? code : mdb_dbi_open(txn, "parts", flags, &db->parts);
    return code ? code : mdb_dbi_open(txn, "garbage", flags, &db->garbage);
}

static bool open_codec(struct store *store, const struct kernel *kernel, const uint8_t *table,
                       struct fault *fault)
{
    enum codec_status status = codec_open(&store->codec, kernel, table);
    if (status == CODEC_DAMAGED)
        return FAIL(fault, FAULT_DAMAGED, "the store's lookup table gives no valid code");
    return status == CODEC_OK || fault_no_memory(fault);
}

/* Works under another name, so that a crash leaves no data file that is empty or half made. */
static bool create(struct store *store, const struct store_options *options, struct fault *fault)
{
    if (!open_codec(store, options->kernel, NULL, fault))
        return false;
    char path[PATH_MAX + sizeof NEW_FILE];
    snprintf(path, sizeof path, "%s/" NEW_FILE, options->path);
    unlinkat(store->directory_fd, NEW_FILE, 0);
    MDB_env *env = NULL;
    MDB_txn *txn = NULL;
    struct databases db;
    int code = open_environment(path, MDB_NOSUBDIR | MDB_NOLOCK, STORE_SIZE_MIN, &env);
    code = code ? code : mdb_txn_begin(env, NULL, 0, &txn);
    code = code ? code : mdb_dbi_open(txn, "meta", MDB_CREATE, &db.meta);
    code = code ? code : open_data(txn, MDB_CREATE, &db);
    code = code ? code : meta_create(txn, db.meta, &store->codec);
    if (code == 0)
        code = mdb_txn_commit(txn);
    else
        mdb_txn_abort(txn);
    mdb_env_close(env);
    if (code == 0 &&
        (renameat(store->directory_fd, NEW_FILE, store->directory_fd, DISK_DATA_FILE) != 0 ||
         fsync(store->directory_fd) != 0))
        code = errno;
    return code == 0 || fault_code(fault, "create " DISK_DATA_FILE, code);
}

static bool read_own_records(struct store *store, MDB_txn *txn, const struct kernel *kernel,
                             struct fault *fault)
{
    struct meta meta;
    if (mdb_dbi_open(txn, "meta", 0, &store->db.meta) != 0)
        return FAIL(fault, FAULT_DAMAGED, DISK_DATA_FILE " is an LMDB file, but not a rankd store");
    if (!meta_read(txn, store->db.meta, &meta, fault))
        return false;
    int code = open_data(txn, 0, &store->db);
    if (code != 0)
        return fault_code(fault, "open the store's databases", code);
    store->next_serial = store->saved_serial = meta.next_serial;
    return store->codec.tables || open_codec(store, kernel, meta.table, fault);
}

static bool open_locked(struct store *store, const struct store_options *options,
                        struct fault *fault)
{
    struct stat file;
    if (fstatat(store->directory_fd, DISK_DATA_FILE, &file, AT_SYMLINK_NOFOLLOW) != 0) {
        if (errno != ENOENT)
            return fault_code(fault, "examine " DISK_DATA_FILE, errno);
        if (!create(store, options, fault))
            return false;
    } else if (fstatat(store->directory_fd, DISK_DATA_FILE, &file, 0) != 0 || file.st_size == 0) {
        return FAIL(fault, FAULT_DAMAGED,
                    DISK_DATA_FILE " is empty; restore a backup, or remove it to start anew");
    }

    /* Without read-ahead, a cold query reads only the records that it needs. */
    uint64_t map_bytes = options->max_bytes & ~((uint64_t)sysconf(_SC_PAGESIZE) - 1);
    int code = open_environment(options->path, MDB_NOTLS | MDB_NORDAHEAD, map_bytes, &store->env);
    if (code == MDB_INVALID)
        return FAIL(fault, FAULT_DAMAGED, DISK_DATA_FILE " is truncated or is not an LMDB file");
    if (code == ENOMEM)
        return FAIL(fault, FAULT_SYSTEM, "cannot map the store: lower --max-size");
    if (code != 0)
        return fault_code(fault, "open " DISK_DATA_FILE, code);
    if (!disk_check_length(store->env, fault))
        return false;

    MDB_txn *txn;
    code = mdb_txn_begin(store->env, NULL, MDB_RDONLY, &txn);
    if (code != 0)
        return fault_code(fault, "read " DISK_DATA_FILE, code);
    bool opened = read_own_records(store, txn, options->kernel, fault);
    mdb_txn_commit(txn); /* Keeps the database handles. */
    return opened;
}

bool store_open(const struct store_options *options, struct store **result, struct fault *fault)
{
    struct store *store = malloc(sizeof *store);
    if (!store)
        return fault_no_memory(fault);
    *store = (struct store){.directory_fd = -1,
                            .reserve_fd = -1,
                            .max_bytes = options->max_bytes,
                            .verified = calloc(PART_VERIFIED_SLOTS, sizeof *store->verified),
                            .upkeep.sweep = true};
    if (!(store->verified || fault_no_memory(fault)) ||
        !disk_lock(options->path, &store->directory_fd, fault) ||
        !open_locked(store, options, fault)) {
        store_close(store);
        return false;
    }
    MDB_stat pages;
    mdb_env_stat(store->env, &pages);
    store->page_bytes = pages.ms_psize;
    disk_fill_reserve(store);
    *result = store;
    return true;
}

void store_close(struct store *store)
{
    if (store->env)
        mdb_env_close(store->env);
    if (store->codec.tables)
        codec_close(&store->codec);
    if (store->reserve_fd >= 0)
        close(store->reserve_fd);
    if (store->directory_fd >= 0)
        close(store->directory_fd);
    free((void *)store->verified);
    free(store);
}

void store_note_newest(struct store *store, uint64_t txn_id)
{
    uint64_t known = store->newest;
    for (bool noted = false; !noted && known < txn_id;)
        noted = atomic_compare_exchange_weak(&store->newest, &known, txn_id);
}

bool store_usage(const struct store *store, MDB_txn *txn, struct store_usage *usage,
                 struct fault *fault)
{
    const MDB_dbi all[] = {store->db.meta, store->db.parts, store->db.garbage, store->db.vectors};
    MDB_stat counts;
    MDB_envinfo info;
    mdb_env_info(store->env, &info);
    *usage = (struct store_usage){.file_bytes = (info.me_last_pgno + 1) * store->page_bytes};
    for (size_t i = 0; i < sizeof all / sizeof *all; i++) {
        int code = mdb_stat(txn, all[i], &counts);
        if (code != 0)
            return fault_code(fault, "measure the store", code);
        usage->used_bytes +=
            (counts.ms_branch_pages + counts.ms_leaf_pages + counts.ms_overflow_pages) *
            store->page_bytes;
    }
    usage->vectors = counts.ms_entries;
    return true;
}

bool store_get_vector(const struct store *store, MDB_txn *txn, const struct name *name,
                      struct vector *vector, size_t *record_bytes, struct fault *fault)
{
    MDB_val key = value_of(name->text, name->size);
    MDB_val data;
    int code = mdb_get(txn, store->db.vectors, &key, &data);
    if (code == MDB_NOTFOUND)
        return FAIL(fault, FAULT_NOT_FOUND, "there is no vector named \"%s\"", name->text);
    if (code != 0)
        return fault_code(fault, "read the catalogue", code);
    if (data.mv_size > VECTOR_BYTES_MAX || !vector_read(vector, name, data.mv_data, data.mv_size))
        return name_damaged(name, "its catalogue record fails its checks", fault);
    if (record_bytes)
        *record_bytes = data.mv_size;
    return true;
}
