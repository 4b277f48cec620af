/* Opens a data directory only for reading, while another process may be writing to it.
 *
 * Each new snapshot has that process's last commit, since LMDB's lock file tells of it. The same
 * file tells the writer which pages this process still reads, and it forgets a reader that has
 * died. A compact replaces both files, which only their names show. */
#ifndef STORAGE_DB_FOLLOW_H
#define STORAGE_DB_FOLLOW_H

#include "storage/db/db.h"

/* Leaves a store of an earlier format as it is. Call db_close even if it fails. */
bool follow_open(struct db *db, const char *path, uint64_t max_bytes, struct fault *fault);

/* For any thread: moves on to the file that a compact has made, if there is one. */
bool follow_compacts(struct db *db, struct fault *fault);

#endif
