/* Reads a vector out in chunks, from one snapshot: dense blocks as bits, and all else as runs. */
#ifndef STORAGE_EXPORT_H
#define STORAGE_EXPORT_H

#include "storage/base/chunk.h"
#include "storage/read/reader.h"

struct export;

/* The export may move between threads, but is for one at a time. */
bool export_open(struct store *store, const struct name *name, struct export **export,
                 struct fault *fault);
void export_close(struct export *export);

const struct view *export_view(const struct export *export);

/* The chunk's data lasts until the next call. The last chunk clears *more. */
bool export_next(struct export *export, struct chunk *chunk, bool *more, struct fault *fault);

#endif
