/* Replaces the data file with a backup of another replica's. */
#ifndef STORAGE_DB_ADOPT_H
#define STORAGE_DB_ADOPT_H

#include "storage/base/bytes.h"
#include "storage/db/db.h"

/* For the writing thread, outside a transaction. `name` is a synced file of the directory, and is
 * gone afterwards. It must have the lookup table that is in use, and have applied the log of
 * `least` at least as far as that. After a failure the old file is still in use. */
bool db_adopt(struct db *db, const char *name, struct bytes table, const struct log_position *least,
              struct fault *fault);

#endif
