/* Reads a compacted copy of the data file out in chunks, from one snapshot. LMDB can only write
 * such a copy to a descriptor, so a thread of its own writes it into a pipe. */
#ifndef STORAGE_DB_BACKUP_H
#define STORAGE_DB_BACKUP_H

#include "storage/db/snapshot.h"

/* The memory that a backup holds: its chunk, and LMDB's two buffers. */
#define BACKUP_HELD_BYTES (3 << 20)

struct backup;

/* The copy is of this snapshot or a later one, and the snapshot must stay open until backup_close.
 * The backup may move between threads, but is for one at a time. */
bool backup_open(const struct snapshot *snapshot, struct backup **backup, struct fault *fault);
void backup_close(struct backup *backup);

/* Before the first chunk: fails with FAULT_MOVED unless the copy is of a store with that shard's
 * serial number, as the backup's snapshot is. It may give FAULT_PAUSED. */
bool backup_check_shard(struct backup *backup, const struct snapshot *snapshot,
                        uint64_t shard_serial, uint64_t stop_ns, struct fault *fault);

/* The bytes last until the next call. The last chunk clears *more. Gives FAULT_PAUSED if the chunk
 * is not ready at `stop_ns`. */
bool backup_next(struct backup *backup, uint64_t stop_ns, struct bytes *bytes, bool *more,
                 struct fault *fault);

#endif
