/* Chunks set aside in a temporary file, to be read back once and in order. */
#ifndef STORAGE_SPOOL_H
#define STORAGE_SPOOL_H

#include "storage/base/chunk.h"
#include "storage/store.h"

/* Starts as {0}. */
struct spool {
    struct store *store; /* Set once there is a file. */
    int fd;
    uint64_t written_bytes, read_bytes;
    void *buffer;
};

bool spool_put(struct spool *spool, struct store *store, const struct chunk *chunk,
               struct fault *fault);

static inline bool spool_is_empty(const struct spool *spool)
{
    return spool->read_bytes == spool->written_bytes;
}

/* The chunk's data lasts until the next call. */
bool spool_take(struct spool *spool, struct chunk *chunk, struct fault *fault);

void spool_free(struct spool *spool);

#endif
