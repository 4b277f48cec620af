/* The files of a data directory, apart from what LMDB does with them. */
#ifndef STORAGE_DB_DISK_H
#define STORAGE_DB_DISK_H

#include <stdatomic.h>
#include <stddef.h>
#include <stdint.h>

#include "storage/base/fault.h"

#define DISK_DATA_FILE "data.mdb"
#define DISK_SHARDS_FILE "shards.json"
#define DISK_LOCK_FILE "lock.mdb"

/* A data file is made under this name, so that a crash never leaves one that is half made. */
#define DISK_NEW_FILE "new.mdb"
#define DISK_NEW_LOCK_FILE DISK_NEW_FILE "-lock"

struct disk {
    char *path; /* Absolute. */
    int directory_fd;
    uint64_t data_inode;
    _Atomic uint64_t data_bytes; /* The most that the data file has been seen to have. */

    /* The writing thread's. */
    int reserve_fd;
    bool reserve_spent;
    bool has_unsynced_names;
};

/* Which files have the directory's names. */
struct disk_files {
    uint64_t data_inode, lock_inode; /* 0 for one that is missing. */
    bool are_apart;                  /* A compact has renamed the one, but not yet the other. */
};

/* Call disk_close even if this fails. */
bool disk_open(struct disk *disk, const char *path, bool creates, struct fault *fault);
void disk_close(struct disk *disk);

/* Keeps all other writers out, and if `exclusive`, those that share the lock too. It is on the
 * directory itself and not on a process id, so it also holds between containers. */
bool disk_lock(const struct disk *disk, bool exclusive, struct fault *fault);

/* Sets *exists, and fails if the data file is there but is empty. */
bool disk_find_data_file(const struct disk *disk, bool *exists, struct fault *fault);

uint64_t disk_inode(const struct disk *disk, const char *name);
struct disk_files disk_identify(const struct disk *disk);

/* Gives LMDB's lock file real blocks. It is mapped, so on a full disk a hole would be SIGBUS. */
bool disk_allocate_lock_file(struct disk *disk, const char *name, size_t size_bytes,
                             bool spends_reserve, struct fault *fault);

/* Removes the new file and its lock file. If only the lock file is left, the other has become the
 * data file, and it follows. */
void disk_discard_new_file(const struct disk *disk);

/* Makes the new file the data file. Nothing may be committed to it before disk_sync_names. */
bool disk_install_new_file(struct disk *disk, struct fault *fault);
bool disk_sync_names(struct disk *disk, struct fault *fault);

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

/* Returns 0 or an errno value. */
int disk_write_all(int fd, const void *bytes, size_t size, uint64_t offset);

/* A new file without a name, or -1 with errno set. For the writing thread. */
int disk_temporary(const struct disk *disk);

#endif
