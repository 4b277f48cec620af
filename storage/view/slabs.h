/* Memory for large decoded blocks, cut from slabs of one huge page each. On ordinary pages, the
 * first touch of a block's memory costs about as much as decoding it. Safe from many threads. */
#ifndef STORAGE_VIEW_SLABS_H
#define STORAGE_VIEW_SLABS_H

#include <pthread.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/queue.h>

#define SLAB_BYTES ((size_t)2 << 20)
#define SLAB_UNIT_BYTES (SLAB_BYTES / 64)

struct slabs {
    pthread_mutex_t lock;
    LIST_HEAD(, slab) with_room;
};

/* Adjacent units of one slab. */
struct slice {
    struct slab *slab; /* NULL if it is none. */
    uint64_t units;    /* A bit for each. */
};

void slabs_init(struct slabs *slabs);

/* Takes up to half a slab, in whole units. NULL without memory. */
void *slabs_take(struct slabs *slabs, size_t size_bytes, struct slice *slice);

/* A slab is freed with its last slice. */
void slabs_give_back(struct slice slice);

#endif
