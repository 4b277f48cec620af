/* Reads the positions of an expression's ones out in chunks. */
#ifndef STORAGE_READ_POSITIONS_H
#define STORAGE_READ_POSITIONS_H

#include "storage/base/work.h"
#include "storage/view/reader.h"

#define POSITIONS_CHUNK_MAX (1 << 16)
#define POSITIONS_HELD_BYTES (POSITIONS_CHUNK_MAX * sizeof(uint64_t))

struct lister;

/* The command must last as long as the lister. NULL without memory. */
struct lister *positions_new(const struct command *command);
void positions_free(struct lister *lister);

/* Makes the next chunk the read's result, which lasts until the next call. Gives FAULT_PAUSED if it
 * is not whole in time. The reader is at the same snapshot each time. */
bool positions_next(struct lister *lister, struct reader *reader, struct read *read,
                    struct pace pace);

#endif
