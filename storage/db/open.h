/* Opens a data directory, in three steps so that a new one can be given its lookup table. Call
 * them before other threads start, and db_close after the first even if one fails. */
#ifndef STORAGE_DB_OPEN_H
#define STORAGE_DB_OPEN_H

#include "storage/base/bytes.h"
#include "storage/db/db.h"

/* Creates and locks the directory. *is_new tells whether it still lacks a data file. */
bool db_lock(struct db *db, const char *path, bool *is_new, struct fault *fault);

bool db_create(struct db *db, const char *path, struct bytes table, struct fault *fault);

/* *table is the stored one, and lasts until the first transaction. */
bool db_open(struct db *db, const char *path, uint64_t max_bytes, struct bytes *table,
             struct fault *fault);

void db_close(struct db *db);

#endif
