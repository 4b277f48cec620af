/* Questions about LMDB's free pages. */
#ifndef STORAGE_DB_PAGES_H
#define STORAGE_DB_PAGES_H

#include "storage/db/db.h"

/* Fails if the data file lacks a page that is in use, which LMDB would meet with SIGBUS. */
bool pages_check_length(const struct db *db, struct fault *fault);

/* Sets FAULT_FULL with the reason why LMDB found no pages when `used_bytes` held records. */
void pages_explain_full(const struct db *db, uint64_t used_bytes, struct fault *fault);

#endif
