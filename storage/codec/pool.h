/* Zeroed memory for the lookup tables, in one mapping so that a few huge pages can cover it. */
#ifndef STORAGE_CODEC_POOL_H
#define STORAGE_CODEC_POOL_H

#include <stdbool.h>
#include <stddef.h>

struct pool {
    unsigned char *mapping;
    size_t used_bytes;
};

bool pool_open(struct pool *pool);
void pool_close(struct pool *pool);

/* Room for `count` items, aligned to a cache line. Table sizes are fixed, so this cannot fail. */
void *pool_take(struct pool *pool, size_t count, size_t item_bytes);

#endif
