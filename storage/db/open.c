#include "storage/db/open.h"

#include <errno.h>
#include <stdlib.h>

#include "storage/db/file.h"
#include "storage/db/length.h"
#include "storage/db/meta.h"

#define LMDB_OWN_PAGES 16 /* Beside those that hold records. */

void db_init(struct db *db)
{
    *db = (struct db){.file_lock = PTHREAD_MUTEX_INITIALIZER, .has_garbage = true};
}

bool db_prepare_checks(struct db *db, struct fault *fault)
{
    db->verified = calloc(DB_VERIFIED_SLOTS, sizeof *db->verified);
    return db->verified || fault_no_memory(fault);
}

bool db_lock(struct db *db, const char *path, bool creates, bool *is_new, struct fault *fault)
{
    bool exists;
    db_init(db);
    if (!disk_open(&db->disk, path, creates, fault) || !disk_lock(&db->disk, true, fault) ||
        !disk_find_data_file(&db->disk, &exists, fault))
        return false;
    *is_new = !exists;
    if (!exists && !creates)
        return db_no_store(fault);
    disk_discard_new_file(&db->disk);
    return true;
}

static bool note_data_file(struct db *db, struct fault *fault)
{
    return disk_note_data_file(&db->disk, file_descriptor(db->file->env), fault);
}

/* LMDB takes the number of the last commit from the lock file, which it only sets up anew if no
 * other program has it open. */
static bool check_lock_file(const struct db *db, struct fault *fault)
{
    MDB_txn *txn;
    int code = mdb_txn_begin(db->file->env, NULL, 0, &txn);
    if (code != 0)
        return db_fault(fault, "begin writing", code);
    uint64_t next_id = mdb_txn_id(txn);
    mdb_txn_abort(txn);
    return next_id == file_last_commit(db->file->env) + 1 || db_lock_file_is_foreign(fault);
}

static bool map_data_file(struct db *db, struct fault *fault)
{
    struct db_file *file;
    bool mapped = file_map(db->disk.path, 0, db->max_bytes, &file, fault);
    db->file = file;
    if (!mapped)
        return false;
    db->page_bytes = file_page_bytes(file->env);
    return note_data_file(db, fault) && length_check(file, fault) && check_lock_file(db, fault);
}

/* Version 2 reads every record of version 1 as it is, so this only adds a database. */
static int commit_upgrade(struct db *db)
{
    MDB_txn *txn = NULL;
    int code = mdb_txn_begin(db->file->env, NULL, 0, &txn);
    code = code ? code : mdb_dbi_open(txn, "meta", 0, &db->databases.meta);
    code = code ? code : mdb_dbi_open(txn, "expiry", MDB_CREATE, &db->databases.expiry);
    code = file_end_txn(txn, code ? code : meta_put_version(txn, db->databases.meta));
    mdb_dbi_close(db->file->env, db->databases.expiry);
    return disk_explain(&db->disk, code);
}

/* Even a store that has no room left must open. */
static bool upgrade(struct db *db, struct fault *fault)
{
    int code = commit_upgrade(db);
    if (code == MDB_MAP_FULL || code == ENOSPC || code == EDQUOT) {
        disk_spend_reserve(&db->disk);
        uint64_t map_bytes = max64(db->max_bytes, db->disk.data_bytes) + db_delete_room_bytes(db);
        code = mdb_env_set_mapsize(db->file->env, file_whole_pages(map_bytes));
        code = code ? code : commit_upgrade(db);
    }
    return code == 0 || db_fault(fault, "upgrade the store's format", code);
}

/* Data that is at or over the limit, as a backup's may be, still needs room for deletes. */
static bool make_room_for_deletes(struct db *db, uint64_t used_bytes, struct fault *fault)
{
    uint64_t needed = used_bytes + (uint64_t)LMDB_OWN_PAGES * db->page_bytes +
                      min64(db->max_bytes / 4, db_delete_room_bytes(db)) / 2;
    if (needed <= db->max_bytes)
        return true;
    int code =
        mdb_env_set_mapsize(db->file->env, file_whole_pages(needed + db_delete_room_bytes(db)));
    return code == 0 || file_map_failed(code, fault);
}

static bool read_own_records(struct db *db, struct meta *meta, struct store_usage *usage,
                             struct fault *fault)
{
    struct snapshot *snapshot = NULL;
    if (!snapshot_open(db, &snapshot, fault))
        return false;
    bool read = meta_read(snapshot, meta, fault) && snapshot_usage(snapshot, usage, fault);
    db->committed = snapshot->id;
    snapshot_free(snapshot);
    return read;
}

/* Only a store that is just read may lack the database of expiry. */
static bool find_all_databases(struct db *db, struct fault *fault)
{
    if (!file_find_databases(db->file, &db->databases, fault))
        return false;
    return db->databases.expiry != 0 || db_fault(fault, "open the store's databases", MDB_NOTFOUND);
}

bool db_open(struct db *db, uint64_t max_bytes, struct bytes *table, struct fault *fault)
{
    uint64_t version;
    struct meta meta;
    struct store_usage usage;
    db->max_bytes = max_bytes;
    if (!db_prepare_checks(db, fault) ||
        !disk_allocate_lock_file(&db->disk, DISK_LOCK_FILE, FILE_LOCK_BYTES, true, fault) ||
        !map_data_file(db, fault) || !meta_read_version(db, db->file, &version, fault))
        return false;
    if (version < META_FORMAT_VERSION) {
        if (!upgrade(db, fault))
            return false;
        db->upgraded_from = version;
    }
    if (!find_all_databases(db, fault) || !read_own_records(db, &meta, &usage, fault) ||
        !make_room_for_deletes(db, usage.used_bytes, fault))
        return false;
    if (!read_own_records(db, &meta, &usage, fault)) /* The table has moved if the map has. */
        return false;
    db->next_serial = db->saved_serial = meta.next_serial;
    db->position = meta.position;
    *table = meta.table;
    disk_fill_reserve(&db->disk);
    return true;
}

static bool install(struct db *db, struct db_file *file, struct fault *fault)
{
    pthread_mutex_lock(&db->file_lock);
    bool installed = disk_install_new_file(&db->disk, fault);
    if (installed) {
        struct fault next_write_tells;
        file->first_id = db->committed + 1;
        file->older = db->file;
        db->file = file;
        db->committed = file->first_id + file_last_commit(file->env);
        db_note_newest(db, db->committed);
        note_data_file(db, &next_write_tells);
    }
    pthread_mutex_unlock(&db->file_lock);
    return installed;
}

bool db_switch_to_new_file(struct db *db, struct file_check check, struct fault *fault)
{
    struct db_file *file = NULL;
    struct databases handles;
    MDB_envinfo old;
    mdb_env_info(db->file->env, &old);
    bool switched =
        disk_allocate_lock_file(&db->disk, DISK_NEW_LOCK_FILE, FILE_LOCK_BYTES, true, fault) &&
        file_map(file_new_path(db).text, MDB_NOSUBDIR, old.me_mapsize, &file, fault) &&
        file_find_databases(file, &handles, fault) &&
        (!check.passes || check.passes(check.context, file, fault)) && install(db, file, fault);
    if (!switched)
        file_close(file);
    return switched;
}

void db_close_old_files(struct db *db)
{
    for (struct db_file **link = &db->file->older; *link;) {
        struct db_file *file = *link;
        if (file->snapshots > 0) {
            link = &file->older;
        } else {
            *link = file->older;
            file_close(file);
        }
    }
}

void db_close(struct db *db)
{
    if (db->file)
        db_close_old_files(db);
    file_close(db->file);
    disk_close(&db->disk);
    free((void *)db->verified);
}
