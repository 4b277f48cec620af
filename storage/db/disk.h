/* The files of a data directory, apart from what LMDB does with them. */
#ifndef STORAGE_DISK_H
#define STORAGE_DISK_H

#include "storage/store.h"

#define DISK_DATA_FILE "data.mdb"

/* Creates the directory if need be and locks it. The lock is on the directory itself and not on a
 * process id, so it also holds between containers. */
bool disk_lock(const char *path, int *directory_fd, struct fault *fault);

/* Fails if the data file lacks a page that is in use, which LMDB would meet with SIGBUS. */
bool disk_check_length(MDB_env *env, struct fault *fault);

/* A delete must write before it frees anything, so a file holds space for that on a full disk. */
void disk_fill_reserve(struct store *store);
void disk_spend_reserve(struct store *store);

/* The process's limit on the size of a file. */
uint64_t disk_file_bytes_max(void);

/* LMDB reports a short write as EIO. Returns ENOSPC in its place if that is the likely cause. */
int disk_explain(const struct store *store, int code);

/* A new file without a name, or -1 with errno set. */
int disk_temporary(const struct store *store);

#endif
