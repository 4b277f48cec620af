/* Walks all records of a vector, to add up their sizes or to verify them. */
#ifndef STORAGE_SURVEY_H
#define STORAGE_SURVEY_H

#include "storage/db/part.h"

struct survey {
    struct vector vector;
    uint64_t stored_bytes; /* All LMDB values that belong to the vector. */
    struct {
        uint64_t blocks; /* Each piece of the ragged end counts as one. */
        uint64_t bytes;
    } encodings[ENCODING_COUNT];
};

/* With `verify`, it also reads every block, checks its checksum anew and decodes it. It gives up
 * if the store is closing. */
bool survey_vector(const struct store *store, MDB_txn *txn, const struct name *name, bool verify,
                   struct survey *survey, struct fault *fault);

/* Verifies the records that belong to no vector. */
bool survey_store(const struct store *store, MDB_txn *txn, struct fault *fault);

#endif
