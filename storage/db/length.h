/* Whether a data file is long enough. LMDB would meet a missing page with SIGBUS, so this reads the
 * file by itself. */
#ifndef STORAGE_DB_LENGTH_H
#define STORAGE_DB_LENGTH_H

#include "storage/db/db.h"

/* Fails if the file lacks a page that is in use. Another process may be writing to it. */
bool length_check(const struct db_file *file, struct fault *fault);

#endif
