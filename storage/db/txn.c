#include "storage/db/txn.h"

#include <errno.h>
#include <fcntl.h>

#include "storage/db/file.h"
#include "storage/db/meta.h"
#include "storage/db/pages.h"

/* What LMDB adds to a value. */
enum {
    NODE_OVERHEAD_BYTES = 32, /* About, in a page that it shares. */
    PAGE_HEADER_BYTES = 16,   /* Once, in pages of its own. */
};

/* Writes stop short of the size that the file can reach, so that a delete always finds the pages
 * that it must copy. On a disk with no room for the reserve, that is the size that it has. */
static void measure_room(struct txn *txn)
{
    const struct db *db = txn->snapshot.db;
    struct store_usage usage;
    if (!snapshot_usage(&txn->snapshot, &usage, &txn->broken))
        return;
    uint64_t disk_bytes = db->disk.reserve_spent ? usage.file_bytes : disk_file_bytes_max();
    uint64_t limit = min64(db->max_bytes, disk_bytes);
    limit -= min64(limit / 4, db_delete_room_bytes(db));
    txn->used_bytes = usage.used_bytes;
    txn->room_bytes = limit - min64(usage.used_bytes, limit);
    txn->full_code = disk_bytes < db->max_bytes ? ENOSPC : MDB_MAP_FULL;
}

/* A file that is copied over the data file keeps its name, and may keep its size. */
static bool check_own_file(struct db *db, struct fault *fault)
{
    if (db->is_scratch)
        return true;
    if (!disk_check_data_file(&db->disk, fault))
        return false;
    return db->file->first_id + file_last_commit(db->file->env) == db->committed ||
           FAIL(fault, FAULT_DAMAGED, DISK_DATA_FILE " was overwritten while in use");
}

void txn_begin(struct db *db, struct txn *txn)
{
    *txn = (struct txn){.snapshot = {.db = db, .file = db->file, .id = SNAPSHOT_UNCOMMITTED},
                        .position = db->position};
    if (!check_own_file(db, &txn->broken) || !disk_sync_names(&db->disk, &txn->broken))
        return;
    /* A process that died while reading would pin its pages. */
    mdb_reader_check(db->file->env, NULL);
    int code = mdb_txn_begin(db->file->env, NULL, 0, &txn->snapshot.mdb);
    if (code == 0)
        measure_room(txn);
    else
        db_fault(&txn->broken, "begin writing", code);
}

static void break_txn(struct txn *txn, const char *doing, int code)
{
    const struct db *db = txn->snapshot.db;
    if (code == MDB_MAP_FULL)
        pages_explain_full(db, txn->used_bytes + txn->written_bytes, &txn->broken);
    else
        db_fault(&txn->broken, doing, disk_explain(&db->disk, code));
}

static void save_serial(struct txn *txn)
{
    const struct db *db = txn->snapshot.db;
    struct fault in_txn_too;
    txn_changed(txn, meta_put_serial(txn->snapshot.mdb, db->databases.meta, db->next_serial),
                &in_txn_too);
}

void txn_force_commit(struct txn *txn)
{
    if (!txn_is_broken(txn))
        save_serial(txn);
}

static void save_position(struct txn *txn)
{
    struct fault in_txn_too;
    if (txn->position.epoch == 0 && txn->snapshot.db->position.epoch != 0)
        txn_changed(txn, meta_remove_position(&txn->snapshot), &in_txn_too);
    else if (memcmp(&txn->position, &txn->snapshot.db->position, sizeof txn->position) != 0)
        txn_changed(txn, meta_put_position(&txn->snapshot, &txn->position), &in_txn_too);
}

static void commit_changes(struct txn *txn)
{
    struct db *db = txn->snapshot.db;
    uint64_t id = db->file->first_id + mdb_txn_id(txn->snapshot.mdb);
    int code = mdb_txn_commit(txn->snapshot.mdb);
    if (code != 0) {
        break_txn(txn, "commit", code);
        return;
    }
    db->committed = id;
    db->saved_serial = db->next_serial;
    db->position = txn->position;
    db_note_newest(db, id);
    if (!db->is_scratch)
        disk_check_data_file(&db->disk, &txn->broken); /* It may have gone meanwhile. */
}

bool txn_commit(struct txn *txn, struct fault *fault)
{
    const struct db *db = txn->snapshot.db;
    if (!txn_is_broken(txn))
        save_position(txn);
    if (!txn_is_broken(txn) && txn->changed && db->next_serial != db->saved_serial)
        save_serial(txn);
    if (!txn_is_broken(txn) && txn->changed)
        commit_changes(txn);
    else if (txn->snapshot.mdb)
        mdb_txn_abort(txn->snapshot.mdb);
    if (txn_is_broken(txn))
        *fault = txn->broken;
    return !txn_is_broken(txn);
}

bool txn_begin_nested(struct txn *txn, struct txn *outer, struct fault *fault)
{
    MDB_txn *nested;
    int code = mdb_txn_begin(txn->snapshot.file->env, txn->snapshot.mdb, 0, &nested);
    if (code != 0)
        return db_fault(fault, "begin a transaction", code);
    *outer = *txn;
    txn->snapshot.mdb = nested;
    return true;
}

bool txn_end_nested(struct txn *txn, const struct txn *outer, bool kept, struct fault *fault)
{
    MDB_txn *nested = txn->snapshot.mdb;
    if (!kept) {
        mdb_txn_abort(nested);
        *txn = *outer;
        return true;
    }
    txn->snapshot.mdb = outer->snapshot.mdb;
    int code = mdb_txn_commit(nested);
    return code == 0 || txn_changed(txn, code, fault);
}

/* Without its flags for waiting, the call leaves errors for the sync to report. */
void txn_hurry_commit(const struct db *db)
{
    sync_file_range(file_descriptor(db->file->env), 0, 0, SYNC_FILE_RANGE_WRITE);
}

bool txn_changed(struct txn *txn, int code, struct fault *fault)
{
    txn->changed = true;
    if (code == 0)
        return true;
    if (!txn_is_broken(txn))
        break_txn(txn, "write", code);
    *fault = txn->broken;
    return false;
}

bool txn_admit(struct txn *txn, size_t size_bytes, struct fault *fault)
{
    /* A large record takes whole pages, and a small one at worst half of what it shares. */
    uint64_t page_bytes = txn->snapshot.db->page_bytes;
    uint64_t cost = 2 * (size_bytes + NODE_OVERHEAD_BYTES);
    if (cost > page_bytes)
        cost = (size_bytes + PAGE_HEADER_BYTES + page_bytes - 1) / page_bytes * page_bytes;
    if (txn->written_bytes + cost > txn->room_bytes)
        return db_fault(fault, "write", txn->full_code);
    txn->written_bytes += cost;
    return true;
}
