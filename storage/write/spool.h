/* Chunks set aside in a temporary file, to be read back once and in order. They go in and come out
 * as slices, so that neither takes much time or memory. */
#ifndef STORAGE_WRITE_SPOOL_H
#define STORAGE_WRITE_SPOOL_H

#include "storage/edit/step.h"

#define SPOOL_SLICE_BYTES (256 << 10)

/* Starts as {0}. */
struct spool {
    bool has_file;
    int fd;
    uint64_t written_bytes, read_bytes;
    void *buffer; /* For one slice, once any is read. */
};

/* Takes the next slice off a checked chunk and sets it aside. */
bool spool_put(struct spool *spool, struct write_context *context, struct chunk *chunk,
               struct fault *fault);

static inline uint64_t spool_unread_bytes(const struct spool *spool)
{
    return spool->written_bytes - spool->read_bytes;
}

/* The slice's data lasts until the next call. */
bool spool_take(struct spool *spool, struct chunk *slice, struct fault *fault);

void spool_free(struct spool *spool, struct write_context *context);

#endif
