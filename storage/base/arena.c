#include "storage/base/arena.h"

#include <stdlib.h>

#define LINE_BYTES 64
#define SLAB_BYTES_MIN ((size_t)32 << 10)
#define SLAB_BYTES_MAX ((size_t)1 << 20)

struct arena_slab {
    struct arena_slab *older;
    size_t size_bytes;
    _Alignas(LINE_BYTES) unsigned char bytes[];
};

void *arena_take(struct arena *arena, size_t size_bytes)
{
    size_bytes = (size_bytes + LINE_BYTES - 1) / LINE_BYTES * LINE_BYTES;
    if (!arena->slab || size_bytes > arena->slab->size_bytes - arena->slab_used_bytes) {
        size_t room = arena->total_bytes < SLAB_BYTES_MAX ? arena->total_bytes : SLAB_BYTES_MAX;
        room += SLAB_BYTES_MIN + size_bytes;
        struct arena_slab *slab = aligned_alloc(LINE_BYTES, sizeof *slab + room);
        if (!slab)
            return NULL;
        slab->older = arena->slab;
        slab->size_bytes = room;
        arena->slab = slab;
        arena->slab_used_bytes = 0;
    }
    void *bytes = arena->slab->bytes + arena->slab_used_bytes;
    arena->slab_used_bytes += size_bytes;
    arena->total_bytes += size_bytes;
    return bytes;
}

void arena_clear(struct arena *arena)
{
    while (arena->slab && arena->slab->older) {
        struct arena_slab *older = arena->slab->older;
        free(arena->slab);
        arena->slab = older;
    }
    arena->slab_used_bytes = arena->total_bytes = 0;
}

void arena_free(struct arena *arena)
{
    arena_clear(arena);
    free(arena->slab);
    arena->slab = NULL;
}
