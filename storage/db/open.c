#include "storage/db/open.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "storage/db/calls.h"
#include "storage/db/meta.h"
#include "storage/db/pages.h"

#define NEW_FILE "new.mdb"

enum {
    PAGE_BYTES = 4096,
    PAGE_BYTES_FIELD_AT = 40, /* In each of LMDB's two meta pages. */
    NEW_MAP_BYTES = 1 << 20,
    READERS_MAX = 1024,
    LOCK_FILE_BYTES = 256 + 64 * READERS_MAX, /* A header, and a cache line for each. */
    LMDB_OWN_PAGES = 16,                      /* Beside those that hold records. */
};

/* Leaves *env to be closed even if it fails. */
static int open_environment(const char *path, unsigned flags, uint64_t map_bytes, MDB_env **env)
{
    int code = mdb_env_create(env);
    code = code ? code : mdb_env_set_maxdbs(*env, 8);
    code = code ? code : mdb_env_set_maxreaders(*env, READERS_MAX);
    code = code ? code : mdb_env_set_mapsize(*env, map_bytes);
    return code ? code : mdb_env_open(*env, path, flags, 0660);
}

static uint32_t page_bytes_of(MDB_env *env)
{
    MDB_stat pages;
    mdb_env_stat(env, &pages);
    return pages.ms_psize;
}

static int open_databases(MDB_txn *txn, unsigned flags, struct databases *databases)
{
    int code = mdb_dbi_open(txn, "vectors", flags, &databases->vectors);
    code = code ? code : mdb_dbi_open(txn, "parts", flags, &databases->parts);
    return code ? code : mdb_dbi_open(txn, "garbage", flags, &databases->garbage);
}

bool db_lock(struct db *db, const char *path, bool *is_new, struct fault *fault)
{
    *db = (struct db){.has_garbage = true};
    if (!disk_open(&db->disk, path, fault))
        return false;
    struct stat file;
    int directory_fd = db->disk.directory_fd;
    *is_new = fstatat(directory_fd, DISK_DATA_FILE, &file, AT_SYMLINK_NOFOLLOW) != 0;
    if (*is_new)
        return errno == ENOENT || fault_errno(fault, "examine " DISK_DATA_FILE, errno);
    return (fstatat(directory_fd, DISK_DATA_FILE, &file, 0) == 0 && file.st_size > 0) ||
           FAIL(fault, FAULT_DAMAGED,
                DISK_DATA_FILE " is empty; restore a backup, or remove it to start anew");
}

/* Rewrites an LMDB file that has only its two meta pages so that they have PAGE_BYTES each. */
static int shrink_pages(int fd, uint32_t page_bytes)
{
    uint8_t pages[2][PAGE_BYTES];
    for (size_t i = 0; i < 2; i++) {
        if (pread(fd, pages[i], PAGE_BYTES, (off_t)(i * page_bytes)) != PAGE_BYTES)
            return EIO;
        if (load32(pages[i] + PAGE_BYTES_FIELD_AT) != page_bytes)
            return MDB_VERSION_MISMATCH;
        store_le(pages[i] + PAGE_BYTES_FIELD_AT, PAGE_BYTES, 4);
    }
    if (pwrite(fd, pages, sizeof pages, 0) != sizeof pages)
        return EIO;
    return ftruncate(fd, sizeof pages) == 0 ? 0 : errno;
}

/* Blocks are cut to fill pages of 4 KiB. LMDB gives a new file the system's page size, which may be
 * larger, and has no call to choose another. But it works with whatever size a file states. */
static int make_empty_file(const char *path)
{
    MDB_env *env = NULL;
    int fd;
    int code = open_environment(path, MDB_NOSUBDIR | MDB_NOLOCK, NEW_MAP_BYTES, &env);
    code = code ? code : mdb_env_get_fd(env, &fd);
    if (code == 0 && page_bytes_of(env) > PAGE_BYTES)
        code = shrink_pages(fd, page_bytes_of(env));
    mdb_env_close(env);
    return code;
}

static int put_first_records(const char *path, struct bytes table)
{
    MDB_env *env = NULL;
    MDB_txn *txn = NULL;
    struct databases databases;
    int code = open_environment(path, MDB_NOSUBDIR | MDB_NOLOCK, NEW_MAP_BYTES, &env);
    code = code ? code : mdb_txn_begin(env, NULL, 0, &txn);
    code = code ? code : mdb_dbi_open(txn, "meta", MDB_CREATE, &databases.meta);
    code = code ? code : open_databases(txn, MDB_CREATE, &databases);
    code = code ? code : meta_create(txn, databases.meta, table);
    if (code == 0)
        code = mdb_txn_commit(txn);
    else
        mdb_txn_abort(txn);
    mdb_env_close(env);
    return code;
}

/* Works under another name, so that a crash leaves no data file that is empty or half made. */
bool db_create(struct db *db, const char *path, struct bytes table, struct fault *fault)
{
    int directory_fd = db->disk.directory_fd;
    char new_path[PATH_MAX + sizeof NEW_FILE];
    snprintf(new_path, sizeof new_path, "%s/" NEW_FILE, path);
    unlinkat(directory_fd, NEW_FILE, 0);
    int code = make_empty_file(new_path);
    code = code ? code : put_first_records(new_path, table);
    if (code == 0 && (renameat(directory_fd, NEW_FILE, directory_fd, DISK_DATA_FILE) != 0 ||
                      fsync(directory_fd) != 0))
        code = errno;
    return code == 0 || db_fault(fault, "create " DISK_DATA_FILE, code);
}

static bool map_failed(int code, struct fault *fault)
{
    if (code == MDB_INVALID)
        return FAIL(fault, FAULT_DAMAGED, DISK_DATA_FILE " is truncated or is not an LMDB file");
    if (code == ENOMEM)
        return FAIL(fault, FAULT_SYSTEM, "cannot map the store: lower --max-size");
    return db_fault(fault, "open " DISK_DATA_FILE, code);
}

static uint64_t whole_system_pages(uint64_t bytes)
{
    return bytes - bytes % (uint64_t)sysconf(_SC_PAGESIZE);
}

static bool map_data_file(struct db *db, const char *path, struct fault *fault)
{
    int fd;
    /* Without read-ahead, a cold query reads only the records that it needs. */
    int code = open_environment(path, MDB_NOTLS | MDB_NORDAHEAD, whole_system_pages(db->max_bytes),
                                &db->env);
    code = code ? code : mdb_env_get_fd(db->env, &fd);
    if (code != 0)
        return map_failed(code, fault);
    db->page_bytes = page_bytes_of(db->env);
    return disk_note_data_file(&db->disk, fd, fault) && pages_check_length(db, fault);
}

static bool find_databases(struct db *db, struct fault *fault)
{
    struct meta meta;
    struct snapshot first = {.db = db};
    int code = mdb_txn_begin(db->env, NULL, MDB_RDONLY, &first.mdb);
    if (code != 0)
        return db_fault(fault, "read " DISK_DATA_FILE, code);
    bool found =
        mdb_dbi_open(first.mdb, "meta", 0, &db->databases.meta) == 0 ||
        FAIL(fault, FAULT_DAMAGED, DISK_DATA_FILE " is an LMDB file, but not a rankd store");
    found = found && meta_read(&first, &meta, fault);
    code = found ? open_databases(first.mdb, 0, &db->databases) : 0;
    mdb_txn_commit(first.mdb); /* Keeps the handles. */
    return found && (code == 0 || db_fault(fault, "open the store's databases", code));
}

/* Data that is at or over the limit, as a backup's may be, still needs room for deletes. */
static bool make_room_for_deletes(struct db *db, uint64_t used_bytes, struct fault *fault)
{
    uint64_t needed = used_bytes + (uint64_t)LMDB_OWN_PAGES * db->page_bytes +
                      min64(db->max_bytes / 4, db_delete_room_bytes(db)) / 2;
    if (needed <= db->max_bytes)
        return true;
    int code = mdb_env_set_mapsize(db->env, whole_system_pages(needed + db_delete_room_bytes(db)));
    return code == 0 || map_failed(code, fault);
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

bool db_open(struct db *db, const char *path, uint64_t max_bytes, struct bytes *table,
             struct fault *fault)
{
    struct meta meta;
    struct store_usage usage;
    db->max_bytes = max_bytes;
    db->verified = calloc(DB_VERIFIED_SLOTS, sizeof *db->verified);
    if (!db->verified)
        return fault_no_memory(fault);
    if (!disk_allocate_lock_file(&db->disk, LOCK_FILE_BYTES, fault) ||
        !map_data_file(db, path, fault) || !find_databases(db, fault) ||
        !read_own_records(db, &meta, &usage, fault) ||
        !make_room_for_deletes(db, usage.used_bytes, fault) ||
        !read_own_records(db, &meta, &usage, fault)) /* The map may have moved. */
        return false;
    db->next_serial = db->saved_serial = meta.next_serial;
    *table = meta.table;
    disk_fill_reserve(&db->disk);
    return true;
}

void db_close(struct db *db)
{
    if (db->env)
        mdb_env_close(db->env);
    disk_close(&db->disk);
    free((void *)db->verified);
}
