/* Runs reads of every kind, in steps of bounded time. storage/store.h has the contract. */
#ifndef STORAGE_READ_READ_H
#define STORAGE_READ_READ_H

#include "storage/base/work.h"
#include "storage/view/reader.h"

enum read_state read_step(struct reader *reader, struct read *read, struct pace pace);
void read_end(struct read *read);

/* Fails if the snapshot must end to give a delete room. */
bool read_check_snapshot(const struct store_context *context, const struct snapshot *snapshot,
                         struct fault *fault);

#endif
