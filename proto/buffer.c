#include "proto/buffer.h"

#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#define HUGE_PAGE_BYTES (2 << 20)

void *buffer_allocate(size_t size)
{
    void *memory;
    if (size < HUGE_PAGE_BYTES)
        return malloc(size);
    if (posix_memalign(&memory, HUGE_PAGE_BYTES, size) != 0)
        return NULL;
    (void)madvise(memory, size - size % HUGE_PAGE_BYTES, MADV_HUGEPAGE);
    return memory;
}

/* NULL without memory. */
static uint8_t *grow(struct buffer *buffer, size_t capacity)
{
    if (capacity - buffer->capacity < HUGE_PAGE_BYTES)
        return realloc(buffer->memory, capacity);
    uint8_t *memory = buffer_allocate(capacity);
    if (memory && buffer->memory) {
        memcpy(memory, buffer->memory, buffer->end);
        free(buffer->memory);
    }
    return memory;
}

uint8_t *buffer_reserve(struct buffer *buffer, size_t size)
{
    if (buffer->memory && size <= buffer->capacity - buffer->end)
        return buffer->memory + buffer->end;
    size_t held = buffer_size(buffer);
    if (buffer->memory && buffer->start > 0) {
        memmove(buffer->memory, buffer->memory + buffer->start, held);
        buffer->start = 0;
        buffer->end = held;
    }
    size_t capacity = held + held / 4 + size + 256;
    if (!buffer->memory || capacity > buffer->capacity) {
        uint8_t *memory = grow(buffer, capacity);
        if (!memory)
            return NULL;
        buffer->memory = memory;
        buffer->capacity = capacity;
    }
    return buffer->memory + buffer->end;
}

bool buffer_append(struct buffer *buffer, const void *bytes, size_t size)
{
    if (size == 0)
        return true;
    uint8_t *room = buffer_reserve(buffer, size);
    if (!room)
        return false;
    memcpy(room, bytes, size);
    buffer->end += size;
    return true;
}

void buffer_consume(struct buffer *buffer, size_t size)
{
    buffer->start += size;
    if (buffer->start == buffer->end)
        buffer->start = buffer->end = 0;
}

void buffer_free(struct buffer *buffer)
{
    free(buffer->memory);
    *buffer = (struct buffer){0};
}
