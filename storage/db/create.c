#include "storage/db/create.h"

#include <errno.h>
#include <unistd.h>

#include "storage/db/file.h"
#include "storage/db/meta.h"

enum {
    PAGE_BYTES = 4096,
    PAGE_BYTES_FIELD_AT = 40, /* In each of LMDB's two meta pages. */
    NEW_MAP_BYTES = 1 << 20,
};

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
    int code = file_open_environment(path, MDB_NOSUBDIR | MDB_NOLOCK, NEW_MAP_BYTES, &env);
    if (code == 0 && file_page_bytes(env) > PAGE_BYTES)
        code = shrink_pages(file_descriptor(env), file_page_bytes(env));
    mdb_env_close(env);
    return code;
}

static int put_first_records(const char *path, struct bytes table)
{
    MDB_env *env = NULL;
    MDB_txn *txn = NULL;
    struct databases databases;
    int code = file_open_environment(path, MDB_NOSUBDIR | MDB_NOLOCK, NEW_MAP_BYTES, &env);
    code = code ? code : mdb_txn_begin(env, NULL, 0, &txn);
    code = code ? code : file_open_databases(txn, MDB_CREATE, &databases);
    code = file_end_txn(txn, code ? code : meta_create(txn, databases.meta, table));
    mdb_env_close(env);
    return code;
}

bool db_create(struct db *db, struct bytes table, struct fault *fault)
{
    unlinkat(db->disk.directory_fd, DISK_LOCK_FILE, 0); /* Someone may read an earlier store. */
    int code = make_empty_file(file_new_path(db).text);
    code = code ? code : put_first_records(file_new_path(db).text, table);
    if (code != 0)
        return db_fault(fault, "create " DISK_DATA_FILE, code);
    return disk_install_new_file(&db->disk, fault) && disk_sync_names(&db->disk, fault);
}
