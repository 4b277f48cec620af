/* Walks all records of a vector, to add up their sizes or to verify them. */
#ifndef STORAGE_READ_SURVEY_H
#define STORAGE_READ_SURVEY_H

#include "storage/base/work.h"
#include "storage/view/reader.h"

/* One step of a stat or a verify, which gives FAULT_PAUSED if there is more to do. A verify also
 * reads every block, checks its checksum anew and decodes it; without a name, it checks the records
 * that belong to no vector. */
bool survey_step(const struct reader *reader, struct read *read, struct pace pace);

#endif
