/* Replaces the data file with a copy that has no free pages. It is for the writing thread, which
 * must commit nothing from copy_open on. Readers go on with the old file until they are done. */
#ifndef STORAGE_DB_COPY_H
#define STORAGE_DB_COPY_H

#include "storage/db/db.h"

struct copy;

bool copy_open(struct db *db, struct copy **copy, struct fault *fault);

/* Copies until `stop_ns`, and sets *whole once all is copied and on disk. */
bool copy_some(struct copy *copy, uint64_t stop_ns, bool *whole, struct fault *fault);

/* Serves a whole copy from now on. No transaction may be open. */
bool copy_install(struct copy *copy, struct fault *fault);

/* Removes a copy that was not installed. Takes NULL too. */
void copy_close(struct copy *copy);

#endif
