#include "storage/view/slabs.h"

#include <stdlib.h>
#include <sys/mman.h>

#include "storage/base/bits.h"

struct slab {
    struct slabs *owner;
    LIST_ENTRY(slab) with_room;
    uint64_t free_units;
    uint8_t *memory;
};

void slabs_init(struct slabs *slabs)
{
    *slabs = (struct slabs){.lock = PTHREAD_MUTEX_INITIALIZER};
}

static struct slab *add_slab(struct slabs *slabs)
{
    struct slab *slab = malloc(sizeof *slab);
    uint8_t *memory = slab ? aligned_alloc(SLAB_BYTES, SLAB_BYTES) : NULL;
    if (!memory) {
        free(slab);
        return NULL;
    }
    (void)madvise(memory, SLAB_BYTES, MADV_HUGEPAGE); /* Only speed depends on it. */
    *slab = (struct slab){.owner = slabs, .free_units = UINT64_MAX, .memory = memory};
    LIST_INSERT_HEAD(&slabs->with_room, slab, with_room);
    return slab;
}

/* The first `count` adjacent units that are free, or 0. */
static uint64_t find_units(const struct slab *slab, uint32_t count)
{
    uint64_t starts = slab->free_units;
    for (uint32_t i = 1; starts && i < count; i++)
        starts &= starts >> 1;
    return starts ? low_mask(count) << lowest_one(starts) : 0;
}

void *slabs_take(struct slabs *slabs, size_t size_bytes, struct slice *slice)
{
    uint32_t count = ceil_div32((uint32_t)size_bytes, SLAB_UNIT_BYTES);
    pthread_mutex_lock(&slabs->lock);
    struct slab *slab = LIST_FIRST(&slabs->with_room);
    while (slab && !find_units(slab, count))
        slab = LIST_NEXT(slab, with_room);
    if (!slab)
        slab = add_slab(slabs);
    if (slab) {
        *slice = (struct slice){slab, find_units(slab, count)};
        slab->free_units ^= slice->units;
        if (!slab->free_units)
            LIST_REMOVE(slab, with_room);
    }
    pthread_mutex_unlock(&slabs->lock);
    return slab ? slab->memory + lowest_one(slice->units) * SLAB_UNIT_BYTES : NULL;
}

void slabs_give_back(struct slice slice)
{
    struct slab *slab = slice.slab;
    struct slabs *slabs = slab->owner;
    pthread_mutex_lock(&slabs->lock);
    if (!slab->free_units)
        LIST_INSERT_HEAD(&slabs->with_room, slab, with_room);
    slab->free_units |= slice.units;
    if (slab->free_units == UINT64_MAX) {
        LIST_REMOVE(slab, with_room);
        free(slab->memory);
        free(slab);
    }
    pthread_mutex_unlock(&slabs->lock);
}
