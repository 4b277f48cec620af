#include "storage/codec/pool.h"

#include <assert.h>
#include <stdint.h>
#include <sys/mman.h>

#define POOL_BYTES ((size_t)20 << 20)
#define HUGE_PAGE_BYTES ((size_t)2 << 20)

bool pool_open(struct pool *pool)
{
    void *mapping =
        mmap(NULL, POOL_BYTES, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (mapping == MAP_FAILED)
        return false;
    (void)madvise(mapping, POOL_BYTES, MADV_HUGEPAGE); /* Only speed depends on it. */
    pool->mapping = mapping;
    pool->used_bytes = -(uintptr_t)mapping % HUGE_PAGE_BYTES;
    return true;
}

void pool_close(struct pool *pool)
{
    munmap(pool->mapping, POOL_BYTES);
}

void *pool_take(struct pool *pool, size_t count, size_t item_bytes)
{
    void *items = pool->mapping + pool->used_bytes;
    pool->used_bytes += (count * item_bytes + 63) / 64 * 64;
    assert(pool->used_bytes <= POOL_BYTES);
    return items;
}
