/* Counts the ones of many expressions in one snapshot. */
#ifndef STORAGE_READ_COUNTER_H
#define STORAGE_READ_COUNTER_H

#include "storage/base/work.h"
#include "storage/view/reader.h"

/* One step, which gives FAULT_PAUSED if there is more to do. */
bool counter_step(struct reader *reader, struct read *read, struct pace pace);

/* Frees what the steps kept and what the result borrows. Takes NULL too. */
void counter_free(struct counter *counter);

#endif
