/* Reads a vector out in chunks: dense blocks as bits, and all else as runs. */
#ifndef STORAGE_READ_EXPORT_H
#define STORAGE_READ_EXPORT_H

#include "storage/base/chunk.h"
#include "storage/read/view.h"

/* The memory that an export holds: its runs, and one block's plain bits. */
#define EXPORT_HELD_BYTES (3 << 19)

struct exporter;

/* NULL without memory. */
struct exporter *export_new(void);
void export_free(struct exporter *exporter);

/* Every call needs a view of the same vector in the same snapshot. The chunk's data lasts until the
 * next call. The last chunk clears *more. Gives FAULT_PAUSED if it is not whole at `stop_ns`. */
bool export_next(struct exporter *exporter, struct view *view, uint64_t stop_ns,
                 struct chunk *chunk, bool *more, struct fault *fault);

#endif
