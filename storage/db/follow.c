#include "storage/db/follow.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "storage/db/file.h"
#include "storage/db/length.h"
#include "storage/db/meta.h"
#include "storage/db/open.h"

/* A compact's two renames are microseconds apart, unless its process is held up or killed. */
enum {
    TRIES_MAX = 200,
    RETRY_MICROSECONDS = 5000,
};

static bool are_same(struct disk_files a, struct disk_files b)
{
    return a.data_inode == b.data_inode && a.lock_inode == b.lock_inode &&
           a.are_apart == b.are_apart;
}

/* A commit reaches the lock file just after the data file. */
static bool check_lock_file(const struct db_file *file, struct fault *fault)
{
    MDB_txn *txn;
    uint64_t before = file_last_commit(file->env);
    if (!file_begin_reading(file, &txn, fault))
        return false;
    uint64_t id = mdb_txn_id(txn);
    mdb_txn_abort(txn);
    return (id + 1 >= before && id <= file_last_commit(file->env)) ||
           db_lock_file_is_foreign(fault);
}

static bool is_file_of(const struct db_file *file, struct disk_files names)
{
    struct stat opened;
    return fstat(file_descriptor(file->env), &opened) == 0 && opened.st_ino == names.data_inode;
}

/* Opens the files that `names` has found. Leaves *result NULL if they have changed since. */
static bool try_open(struct db *db, struct disk_files names, unsigned flags,
                     struct databases *databases, struct db_file **result, struct fault *fault)
{
    struct db_file *file;
    *result = NULL;
    bool mapped = file_map(db->disk.path, MDB_RDONLY | flags, db->max_bytes, &file, fault);
    if (!are_same(names, disk_identify(&db->disk)) || (mapped && !is_file_of(file, names))) {
        file_close(file);
        return true;
    }
    if (!mapped || !length_check(file, fault) || !check_lock_file(file, fault) ||
        !meta_read_version(db, file, &(uint64_t){0}, fault) ||
        !file_find_databases(file, databases, fault)) {
        file_close(file);
        return false;
    }
    file->names = names;
    *result = file;
    return true;
}

/* One who may not write the lock file is hidden from writers, and so must keep them out. */
static bool prepare_lock(struct db *db, unsigned *flags, struct fault *fault)
{
    const char *needed = disk_inode(&db->disk, DISK_LOCK_FILE) ? DISK_LOCK_FILE : ".";
    *flags = faccessat(db->disk.directory_fd, needed, W_OK, AT_EACCESS) == 0 ? 0 : MDB_NOLOCK;
    if (*flags == 0)
        return disk_allocate_lock_file(&db->disk, DISK_LOCK_FILE, FILE_LOCK_BYTES, false, fault);
    return disk_lock(&db->disk, false, fault) ||
           FAIL(fault, FAULT_DENIED,
                "reading beside a writer needs permission to write " DISK_LOCK_FILE);
}

static bool compact_was_cut_off(struct fault *fault)
{
    return FAIL(fault, FAULT_CONFLICT,
                "a compact was cut off at its end; opening the store for writing finishes it");
}

static bool open_first(struct db *db, unsigned flags, struct fault *fault)
{
    struct db_file *file = NULL;
    for (size_t tries = 0; !file; tries++) {
        struct disk_files names = disk_identify(&db->disk);
        if (tries == TRIES_MAX)
            return compact_was_cut_off(fault);
        if (names.are_apart && flags != MDB_NOLOCK)
            usleep(RETRY_MICROSECONDS);
        else if (!try_open(db, names, flags, &db->databases, &file, fault))
            return false;
    }
    db->file = file;
    db->page_bytes = file_page_bytes(file->env);
    return true;
}

bool follow_open(struct db *db, const char *path, uint64_t max_bytes, struct fault *fault)
{
    bool exists;
    unsigned flags;
    db_init(db);
    db->max_bytes = max_bytes;
    return disk_open(&db->disk, path, false, fault) &&
           disk_find_data_file(&db->disk, &exists, fault) && (exists || db_no_store(fault)) &&
           db_prepare_checks(db, fault) && prepare_lock(db, &flags, fault) &&
           open_first(db, flags, fault);
}

/* A lock file must never be open twice in one process. While the old one has its name, nothing is
 * committed to the new data file, so the old pair still serves. */
static bool move_on(struct db *db, struct fault *fault)
{
    struct db_file *old = db->file;
    struct db_file *file = NULL;
    for (size_t tries = 0; !file; tries++) {
        struct disk_files names = disk_identify(&db->disk);
        struct databases same_handles;
        if (names.data_inode == old->names.data_inode)
            return true; /* Another thread has moved on. */
        if (names.data_inode == 0)
            return FAIL(fault, FAULT_SYSTEM, DISK_DATA_FILE " was removed while in use");
        if (names.lock_inode == old->names.lock_inode || names.lock_inode == 0)
            return names.are_apart || db_lock_file_is_foreign(fault);
        if (tries == TRIES_MAX)
            return compact_was_cut_off(fault);
        if (names.are_apart)
            usleep(RETRY_MICROSECONDS);
        else if (!try_open(db, names, 0, &same_handles, &file, fault))
            return false;
    }
    file->first_id = old->first_id + file_last_commit(old->env) + 1;
    file->older = old;
    db->file = file;
    return true;
}

bool follow_compacts(struct db *db, struct fault *fault)
{
    uint64_t data_inode = disk_inode(&db->disk, DISK_DATA_FILE);
    pthread_mutex_lock(&db->file_lock);
    bool followed = data_inode == db->file->names.data_inode || move_on(db, fault);
    db_close_old_files(db);
    pthread_mutex_unlock(&db->file_lock);
    return followed;
}
