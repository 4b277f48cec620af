/* Reads a range of a vector out in chunks: dense blocks as bits, and all else as runs. An extract
 * does that for each of its expressions, and no chunk has bits of two. */
#ifndef STORAGE_READ_EXPORT_H
#define STORAGE_READ_EXPORT_H

#include "storage/base/work.h"
#include "storage/db/snapshot.h"
#include "storage/view/reader.h"

/* The memory that an export holds: its runs, and one block's plain bits. */
#define EXPORT_HELD_BYTES (3 << 19)

struct exporter;

/* The command and the snapshot must last as long as the exporter. NULL without memory. */
struct exporter *export_new(struct store_context *context, const struct command *command,
                            const struct snapshot *snapshot);
void export_free(struct exporter *exporter);

/* Makes the next chunk the read's result, which lasts until the next call. Gives FAULT_PAUSED if it
 * is not whole in time. `guests` may be NULL. */
bool export_next(struct exporter *exporter, struct reader *guests, struct read *read,
                 struct pace pace);

#endif
