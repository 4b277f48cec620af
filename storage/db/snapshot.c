#include "storage/db/snapshot.h"

#include <stdlib.h>

#include "storage/db/file.h"

static struct snapshot *snapshot_new(struct db *db)
{
    struct snapshot *snapshot = calloc(1, sizeof *snapshot);
    if (!snapshot)
        return NULL;
    snapshot->db = db;
    pthread_mutex_lock(&db->file_lock);
    snapshot->file = db->file;
    snapshot->file->snapshots++;
    pthread_mutex_unlock(&db->file_lock);
    return snapshot;
}

static bool begin_reading(struct snapshot *snapshot, struct fault *fault)
{
    if (!snapshot->mdb)
        return file_begin_reading(snapshot->file, &snapshot->mdb, fault);
    int code = mdb_txn_renew(snapshot->mdb);
    return code == 0 || db_fault(fault, "begin reading", code);
}

bool snapshot_open(struct db *db, struct snapshot **place, struct fault *fault)
{
    struct snapshot *snapshot = *place;
    *place = NULL;
    if (!snapshot || snapshot_is_of_old_file(snapshot)) {
        snapshot_free(snapshot);
        snapshot = snapshot_new(db);
    }
    if (!snapshot)
        return fault_no_memory(fault);
    if (!begin_reading(snapshot, fault)) {
        snapshot_free(snapshot);
        return false;
    }
    snapshot->id = snapshot->file->first_id + mdb_txn_id(snapshot->mdb);
    snapshot->is_open = true;
    /* This may be ahead of the writer's word, and then no other reader may stay behind it. */
    db_note_newest(db, snapshot->id);
    *place = snapshot;
    return true;
}

void snapshot_rest(struct snapshot *snapshot)
{
    mdb_txn_reset(snapshot->mdb);
    snapshot->is_open = false;
}

void snapshot_free(struct snapshot *snapshot)
{
    if (!snapshot)
        return;
    if (snapshot->mdb)
        mdb_txn_abort(snapshot->mdb);
    snapshot->file->snapshots--;
    free(snapshot);
}

bool snapshot_usage(const struct snapshot *snapshot, struct store_usage *usage, struct fault *fault)
{
    const struct db *db = snapshot->db;
    const MDB_dbi all[] = {db->databases.meta, db->databases.parts, db->databases.garbage,
                           db->databases.expiry, db->databases.vectors};
    MDB_envinfo info;
    mdb_env_info(snapshot->file->env, &info);
    *usage = (struct store_usage){.file_bytes = (info.me_last_pgno + 1) * db->page_bytes,
                                  .max_bytes = db->max_bytes};
    for (size_t i = 0; i < sizeof all / sizeof *all; i++) {
        MDB_stat counts = {0};
        int code = all[i] ? mdb_stat(snapshot->mdb, all[i], &counts) : 0;
        if (code != 0)
            return db_fault(fault, "measure the store", code);
        usage->used_bytes +=
            (counts.ms_branch_pages + counts.ms_leaf_pages + counts.ms_overflow_pages) *
            db->page_bytes;
        if (all[i] == db->databases.vectors)
            usage->vectors = counts.ms_entries;
        if (all[i] == db->databases.expiry)
            usage->expiring = counts.ms_entries;
    }
    return true;
}
