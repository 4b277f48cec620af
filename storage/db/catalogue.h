/* The record of each vector, by its name. */
#ifndef STORAGE_DB_CATALOGUE_H
#define STORAGE_DB_CATALOGUE_H

#include "storage/db/record.h"
#include "storage/db/txn.h"

/* Fails with FAULT_NOT_FOUND if there is no such vector. *record_bytes may be NULL. */
bool catalogue_get(const struct snapshot *snapshot, const struct name *name, struct vector *vector,
                   size_t *record_bytes, struct fault *fault);

/* Fails with FAULT_EXISTS if the name is taken. */
bool catalogue_check_unused(const struct snapshot *snapshot, const struct name *name,
                            struct fault *fault);

/* Shows `visit` each name from `first` on, in the order of their bytes, until it returns false.
 * The name lasts as long as the snapshot. */
bool catalogue_scan(const struct snapshot *snapshot, struct bytes first,
                    bool (*visit)(void *context, const struct listed *item), void *context,
                    struct fault *fault);

bool catalogue_put(struct txn *txn, const struct name *name, const struct vector *vector,
                   struct fault *fault);

/* Takes a name out and leaves its parts alone. */
bool catalogue_remove(struct txn *txn, const struct name *name, struct fault *fault);

#endif
