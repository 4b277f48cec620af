/* One small store for a fuzzer's whole run, whose files lose their names as soon as it is open. */
#ifndef TESTS_SCRATCH_STORE_H
#define TESTS_SCRATCH_STORE_H

#include "storage/write/commit.h"
#include "tests/fuzz/fuzz.h"

struct store *scratch_store(void);

/* Runs a write to its end. */
void scratch_write(struct write *write);

/* Deletes all vectors, so that each input starts alike. */
void scratch_empty(void);

#endif
