/* Runs a script that only reads, on one snapshot. The calls are as those of read.h. */
#ifndef STORAGE_READ_READ_SCRIPT_H
#define STORAGE_READ_READ_SCRIPT_H

#include "storage/read/read.h"

enum read_state read_script_step(struct reader *reader, struct read *read, struct pace pace);
void read_script_end(struct read *read);

#endif
