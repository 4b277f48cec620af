#include "storage/db/file.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

int file_open_environment(const char *path, unsigned flags, uint64_t map_bytes, MDB_env **env)
{
    int code = mdb_env_create(env);
    code = code ? code : mdb_env_set_maxdbs(*env, 8);
    code = code ? code : mdb_env_set_maxreaders(*env, FILE_READERS_MAX);
    code = code ? code : mdb_env_set_mapsize(*env, map_bytes);
    return code ? code : mdb_env_open(*env, path, flags, 0660);
}

uint32_t file_page_bytes(MDB_env *env)
{
    MDB_stat pages;
    mdb_env_stat(env, &pages);
    return pages.ms_psize;
}

int file_descriptor(MDB_env *env)
{
    int fd = -1;
    mdb_env_get_fd(env, &fd);
    return fd;
}

uint64_t file_last_commit(MDB_env *env)
{
    MDB_envinfo info;
    mdb_env_info(env, &info);
    return info.me_last_txnid;
}

int file_end_txn(MDB_txn *txn, int code)
{
    if (code == 0)
        return mdb_txn_commit(txn);
    mdb_txn_abort(txn);
    return code;
}

/* The handles follow from the order of the calls, so they are the same for every file. */
int file_open_databases(MDB_txn *txn, unsigned flags, struct databases *databases)
{
    int code = mdb_dbi_open(txn, "meta", flags, &databases->meta);
    code = code ? code : mdb_dbi_open(txn, "vectors", flags, &databases->vectors);
    code = code ? code : mdb_dbi_open(txn, "parts", flags, &databases->parts);
    code = code ? code : mdb_dbi_open(txn, "garbage", flags, &databases->garbage);
    if (code != 0)
        return code;
    databases->expiry = 0;
    code = mdb_dbi_open(txn, "expiry", flags, &databases->expiry);
    return code == MDB_NOTFOUND ? 0 : code;
}

struct file_path file_new_path(const struct db *db)
{
    struct file_path path;
    snprintf(path.text, sizeof path.text, "%s/" DISK_NEW_FILE, db->disk.path);
    return path;
}

bool file_map_failed(int code, struct fault *fault)
{
    if (code == MDB_INVALID)
        return FAIL(fault, FAULT_DAMAGED, DISK_DATA_FILE " is truncated or is not an LMDB file");
    if (code == ENOMEM)
        return FAIL(fault, FAULT_SYSTEM, "cannot map the store: lower --max-size, or max_bytes");
    return db_fault(fault, "open " DISK_DATA_FILE, code);
}

uint64_t file_whole_pages(uint64_t bytes)
{
    return bytes - bytes % (uint64_t)sysconf(_SC_PAGESIZE);
}

void file_close(struct db_file *file)
{
    if (file)
        mdb_env_close(file->env);
    free(file);
}

bool file_map(const char *path, unsigned flags, uint64_t map_bytes, struct db_file **file,
              struct fault *fault)
{
    *file = calloc(1, sizeof **file);
    if (!*file)
        return fault_no_memory(fault);
    /* Without read-ahead, a cold query reads only the records that it needs. */
    int code = file_open_environment(path, flags | MDB_NOTLS | MDB_NORDAHEAD,
                                     file_whole_pages(map_bytes), &(*file)->env);
    if (code == 0)
        fcntl(file_descriptor((*file)->env), F_SETFD, FD_CLOEXEC);
    return code == 0 || file_map_failed(code, fault);
}

bool file_begin_reading(const struct db_file *file, MDB_txn **txn, struct fault *fault)
{
    int code = mdb_txn_begin(file->env, NULL, MDB_RDONLY, txn);
    if (code == MDB_READERS_FULL && mdb_reader_check(file->env, NULL) == 0) /* Some may be dead. */
        code = mdb_txn_begin(file->env, NULL, MDB_RDONLY, txn);
    if (code == MDB_READERS_FULL)
        return FAIL(fault, FAULT_LIMIT, "the store has %d open snapshots, in all its programs",
                    FILE_READERS_MAX);
    if (code == EAGAIN) /* LMDB locks the byte of the lock file that has the process's number. */
        return FAIL(fault, FAULT_CONFLICT,
                    "a program in another container has the store open under the same process id");
    if (code == MDB_MAP_RESIZED)
        return FAIL(fault, FAULT_LIMIT,
                    "the store has outgrown the size that this program opened it for");
    return code == 0 || db_fault(fault, "begin reading", code);
}

bool file_find_databases(const struct db_file *file, struct databases *databases,
                         struct fault *fault)
{
    MDB_txn *txn;
    if (!file_begin_reading(file, &txn, fault))
        return false;
    int code = file_end_txn(txn, file_open_databases(txn, 0, databases));
    return code == 0 || db_fault(fault, "open the store's databases", code);
}
