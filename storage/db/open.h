/* Opens a data directory for writing, in two steps so that a new store can be made between them
 * (create.h). Call db_close after the first even if it fails.
 *
 * It also replaces the data file of an open store, for a compact (copy.h) or an adopt (adopt.h). */
#ifndef STORAGE_DB_OPEN_H
#define STORAGE_DB_OPEN_H

#include "storage/base/bytes.h"
#include "storage/db/db.h"

/* Locks the directory. If it `creates`, *is_new tells whether that still lacks a data file. */
bool db_lock(struct db *db, const char *path, bool creates, bool *is_new, struct fault *fault);

/* Upgrades a store of an earlier format. *table is the stored one, and lasts until the first
 * transaction. */
bool db_open(struct db *db, uint64_t max_bytes, struct bytes *table, struct fault *fault);

/* Looks at a file before it is served. {0} takes any. */
struct file_check {
    bool (*passes)(void *context, struct db_file *file, struct fault *fault);
    void *context;
};

/* For the writing thread, outside a transaction: serves the directory's new file, which is synced,
 * from now on. After a failure the old file is still in use. */
bool db_switch_to_new_file(struct db *db, struct file_check check, struct fault *fault);

/* Closes the replaced files that have no snapshots left, which gives their space back. It is for
 * the writing thread, or where there is none, for one that holds `file_lock`. So is the next. */
void db_close_old_files(struct db *db);

static inline bool db_has_old_files(const struct db *db)
{
    return db->file->older != NULL;
}

void db_close(struct db *db);

/* What opening for reading (follow.h) has in common with the above. */
void db_init(struct db *db);
bool db_prepare_checks(struct db *db, struct fault *fault); /* Makes the table `verified`. */

static inline bool db_no_store(struct fault *fault)
{
    return FAIL(fault, FAULT_NOT_FOUND, "it is no store: it has no " DISK_DATA_FILE);
}

static inline bool db_lock_file_is_foreign(struct fault *fault)
{
    return FAIL(fault, FAULT_CONFLICT,
                DISK_DATA_FILE " was replaced while a program had the store open; every such "
                               "program must close it first");
}

#endif
