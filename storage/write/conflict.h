/* Which vectors a checked write reads and changes, as far as its order goes. */
#ifndef STORAGE_WRITE_CONFLICT_H
#define STORAGE_WRITE_CONFLICT_H

#include "storage/base/work.h"

/* Makes the two below quick for a write with many names. write_release frees what this takes. */
bool write_index_names(struct write *write);

/* Whether it changes or reads a vector. */
bool write_uses(const struct write *write, struct bytes name);

/* Whether one changes a vector that the other changes or reads. */
bool write_conflicts(const struct write *a, const struct write *b);

/* Whether it conflicts with every other write. */
bool write_uses_all(const struct write *write);

#endif
