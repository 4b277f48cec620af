#include "storage/db/scratch.h"

#include <errno.h>
#include <stdio.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include "storage/base/bits.h"
#include "storage/db/file.h"
#include "storage/db/open.h"

#define SCRATCH_FILE "scratch.mdb"

/* The cache of decoded blocks tells files apart by their first ids. */
#define FIRST_ID (UINT64_C(1) << 63)

void db_discard_scratch(const struct db *db)
{
    unlinkat(db->disk.directory_fd, SCRATCH_FILE, 0);
}

/* All take turns with the one name. */
static bool map_unnamed(struct db *db, const struct db *beside, struct fault *fault)
{
    static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
    static uint64_t count;
    char path[PATH_MAX + sizeof SCRATCH_FILE];
    struct db_file *file;
    snprintf(path, sizeof path, "%s/" SCRATCH_FILE, beside->disk.path);
    pthread_mutex_lock(&lock);
    bool mapped =
        file_map(path, MDB_NOSUBDIR | MDB_NOLOCK | MDB_NOSYNC, db->max_bytes, &file, fault);
    db_discard_scratch(beside);
    if (mapped)
        file->first_id = FIRST_ID + count++;
    pthread_mutex_unlock(&lock);
    db->file = file;
    return mapped;
}

bool db_open_scratch(struct db *db, const struct db *beside, struct fault *fault)
{
    struct statvfs disk;
    MDB_txn *txn = NULL;
    db_init(db);
    db->disk.directory_fd = db->disk.reserve_fd = -1;
    db->is_scratch = true;
    db->has_garbage = false;
    db->next_expiry_ms = UINT64_MAX;
    db->next_serial = db->saved_serial = 1;
    if (fstatvfs(beside->disk.directory_fd, &disk) != 0)
        return fault_errno(fault, "measure the disk", errno);
    db->max_bytes = min64(beside->max_bytes, disk.f_bavail * disk.f_frsize / 4);
    if (!db_prepare_checks(db, fault) || !map_unnamed(db, beside, fault))
        return false;
    db->page_bytes = file_page_bytes(db->file->env);
    int code = mdb_txn_begin(db->file->env, NULL, 0, &txn);
    code = file_end_txn(txn, code ? code : file_open_databases(txn, MDB_CREATE, &db->databases));
    return code == 0 || db_fault(fault, "make a scratch store", code);
}
