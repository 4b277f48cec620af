/* The files of a data directory, apart from what LMDB does with them. */
#ifndef STORAGE_DB_DISK_H
#define STORAGE_DB_DISK_H

#include <stdatomic.h>
#include <stddef.h>
#include <stdint.h>

#include "storage/base/fault.h"

#define DISK_DATA_FILE "data.mdb"

struct disk {
    int directory_fd;
    uint64_t data_inode;
    _Atomic uint64_t data_bytes; /* The most that the data file has been seen to have. */

    /* The writing thread's. */
    int reserve_fd;
    bool reserve_spent;
};

/* Creates the directory if need be and locks it. The lock is on the directory itself and not on a
 * process id, so it also holds between containers. Call disk_close even if this fails. */
bool disk_open(struct disk *disk, const char *path, struct fault *fault);
void disk_close(struct disk *disk);

/* Gives LMDB's lock file real blocks. It is mapped, so on a full disk a hole would be SIGBUS. */
bool disk_allocate_lock_file(struct disk *disk, size_t size_bytes, struct fault *fault);

/* Notes which file is open as the data file. */
bool disk_note_data_file(struct disk *disk, int fd, struct fault *fault);

/* Fails if that file has lost its name or has shrunk: what goes into it then is not kept. */
bool disk_check_data_file(struct disk *disk, struct fault *fault);

/* A delete must write before it frees anything, so a file holds space for that on a full disk. */
void disk_fill_reserve(struct disk *disk);
void disk_spend_reserve(struct disk *disk);

/* The process's limit on the size of a file. */
uint64_t disk_file_bytes_max(void);

/* LMDB reports a short write as EIO. Returns ENOSPC in its place if that is the likely cause. */
int disk_explain(const struct disk *disk, int code);

/* A new file without a name, or -1 with errno set. For the writing thread. */
int disk_temporary(const struct disk *disk);

#endif
