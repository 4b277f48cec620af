#include "storage/db/adopt.h"

#include <errno.h>
#include <stdio.h>

#include "storage/db/file.h"
#include "storage/db/length.h"
#include "storage/db/meta.h"
#include "storage/db/open.h"

struct adoption {
    struct db *db;
    struct bytes table;
    const struct log_position *least;
    struct meta meta;
};

static bool check_records(const struct adoption *adoption, struct fault *fault)
{
    const struct log_position *position = &adoption->meta.position;
    if (adoption->meta.version != META_FORMAT_VERSION)
        return FAIL(fault, FAULT_UNSUPPORTED, "the copy has another format version");
    if (!bytes_equal(adoption->meta.table, adoption->table))
        return FAIL(fault, FAULT_UNSUPPORTED,
                    "the copy has another lookup table; start this node on a backup of that one");
    return (position->epoch == adoption->least->epoch &&
            position_applied(position) >= position_applied(adoption->least)) ||
           FAIL(fault, FAULT_CONFLICT, "the copy is of another cluster, or too old");
}

static bool check_file(void *context, struct db_file *file, struct fault *fault)
{
    struct adoption *adoption = context;
    struct snapshot snapshot = {.db = adoption->db, .file = file};
    if (!length_check(file, fault) || !file_begin_reading(file, &snapshot.mdb, fault))
        return false;
    bool passes = meta_read(&snapshot, &adoption->meta, fault) && check_records(adoption, fault);
    mdb_txn_abort(snapshot.mdb);
    return passes;
}

bool db_adopt(struct db *db, const char *name, struct bytes table, const struct log_position *least,
              struct fault *fault)
{
    struct adoption adoption = {db, table, .least = least};
    int directory = db->disk.directory_fd;
    if (renameat(directory, name, directory, DISK_NEW_FILE) != 0)
        return fault_errno(fault, "rename the copy", errno);
    if (!db_switch_to_new_file(db, (struct file_check){check_file, &adoption}, fault)) {
        disk_discard_new_file(&db->disk);
        return false;
    }
    db->next_serial = db->saved_serial = adoption.meta.next_serial;
    db->position = adoption.meta.position;
    db->has_garbage = true;
    db->next_expiry_ms = 0;
    return disk_sync_names(&db->disk, fault);
}
