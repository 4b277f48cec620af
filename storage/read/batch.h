/* Answers the values of a query a group at a time, and looks at the clock between groups. */
#ifndef STORAGE_READ_BATCH_H
#define STORAGE_READ_BATCH_H

#include "storage/base/work.h"
#include "storage/view/reader.h"

/* One step, which gives FAULT_PAUSED if there is more to do. */
bool batch_step(struct reader *reader, struct read *read, struct pace pace);

#endif
