/* Makes the data file of a new store. */
#ifndef STORAGE_DB_CREATE_H
#define STORAGE_DB_CREATE_H

#include "storage/base/bytes.h"
#include "storage/db/db.h"

/* Comes between db_lock and db_open. */
bool db_create(struct db *db, struct bytes table, struct fault *fault);

#endif
