/* One small store for a fuzzer's whole run. */
#ifndef TESTS_SCRATCH_STORE_H
#define TESTS_SCRATCH_STORE_H

#include "storage/store.h"
#include "storage/store_inside.h"
#include "tests/fuzz/fuzz.h"

struct store *scratch_store(void);

/* Runs a write to its end. */
void scratch_write(struct write *write);

/* Runs a read to its end, in the smallest steps. The caller ends it. */
bool scratch_read(struct read *read);

/* Deletes all vectors, so that each input starts alike. */
void scratch_empty(void);

#endif
