/* One data file as an LMDB environment. No other folder includes this. */
#ifndef STORAGE_DB_FILE_H
#define STORAGE_DB_FILE_H

#include <limits.h>

#include "storage/db/calls.h"
#include "storage/db/db.h"

enum {
    FILE_READERS_MAX = 1024,
    FILE_LOCK_BYTES = 256 + 64 * FILE_READERS_MAX, /* A header, and a cache line for each. */
};

struct file_path {
    char text[PATH_MAX + sizeof DISK_NEW_FILE];
};

/* Of DISK_NEW_FILE. */
struct file_path file_new_path(const struct db *db);

/* These two leave their result to be closed even if they fail. */
int file_open_environment(const char *path, unsigned flags, uint64_t map_bytes, MDB_env **env);
bool file_map(const char *path, unsigned flags, uint64_t map_bytes, struct db_file **file,
              struct fault *fault);

/* Takes NULL too. */
void file_close(struct db_file *file);

/* Sets the fault for a code from making or resizing a map, and yields false. */
bool file_map_failed(int code, struct fault *fault);

/* Rounds the size of a map down to the system's pages. */
uint64_t file_whole_pages(uint64_t bytes);

uint32_t file_page_bytes(MDB_env *env);
int file_descriptor(MDB_env *env);

/* LMDB's number of it, without the file's first id. */
uint64_t file_last_commit(MDB_env *env);

/* Ends a transaction in which the last call gave `code`. Only a commit keeps the handles. */
int file_end_txn(MDB_txn *txn, int code);

/* Takes one of the FILE_READERS_MAX places that all processes share. */
bool file_begin_reading(const struct db_file *file, MDB_txn **txn, struct fault *fault);

/* The second does it in a transaction of its own. */
int file_open_databases(MDB_txn *txn, unsigned flags, struct databases *databases);
bool file_find_databases(const struct db_file *file, struct databases *databases,
                         struct fault *fault);

#endif
