/* A *scratch* store has a file without a name, which is never synced and goes when it is closed. It
 * is first written and then read, never both at once. */
#ifndef STORAGE_DB_SCRATCH_H
#define STORAGE_DB_SCRATCH_H

#include "storage/db/db.h"

/* It is on the disk of `beside`, and may take a quarter of what is free there. Call db_close even
 * if this fails. */
bool db_open_scratch(struct db *db, const struct db *beside, struct fault *fault);

/* Deletes the file that a crash within that call may have left. */
void db_discard_scratch(const struct db *db);

#endif
