/* Reads a compacted copy of the data file out in chunks, from one snapshot. LMDB can only write
 * such a copy to a descriptor, so a thread of its own writes it into a pipe. */
#ifndef STORAGE_BACKUP_H
#define STORAGE_BACKUP_H

#include "storage/store.h"

struct backup;

/* SIGPIPE must be ignored. The backup may move between threads, but is for one at a time. */
bool backup_open(const struct store *store, struct backup **backup, struct fault *fault);
void backup_close(struct backup *backup);

/* The bytes last until the next call. The last chunk clears *more. */
bool backup_next(struct backup *backup, MDB_val *bytes, bool *more, struct fault *fault);

#endif
