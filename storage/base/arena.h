/* Memory that is taken in small bits and given back all at once. Starts as {0}. */
#ifndef STORAGE_BASE_ARENA_H
#define STORAGE_BASE_ARENA_H

#include <stddef.h>

struct arena {
    struct arena_slab *slab; /* The newest. */
    size_t slab_used_bytes;
    size_t total_bytes;
};

/* Aligned to a cache line, and not zeroed. NULL when memory runs out. */
void *arena_take(struct arena *arena, size_t size_bytes);

/* Gives everything back, but keeps the first slab for reuse. */
void arena_clear(struct arena *arena);

void arena_free(struct arena *arena);

#endif
