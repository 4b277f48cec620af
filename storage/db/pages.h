/* Why a store that has free pages can be full. */
#ifndef STORAGE_DB_PAGES_H
#define STORAGE_DB_PAGES_H

#include "storage/db/db.h"

/* Sets FAULT_FULL with the reason why LMDB found no pages when `used_bytes` held records. */
void pages_explain_full(const struct db *db, uint64_t used_bytes, struct fault *fault);

#endif
