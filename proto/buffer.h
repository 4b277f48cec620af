/* A queue of bytes. Starts as {0}. */
#ifndef PROTO_BUFFER_H
#define PROTO_BUFFER_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct buffer {
    uint8_t *memory;
    size_t start, end, capacity;
};

static inline size_t buffer_size(const struct buffer *buffer)
{
    return buffer->end - buffer->start;
}

static inline uint8_t *buffer_bytes(const struct buffer *buffer)
{
    return buffer->memory ? buffer->memory + buffer->start : NULL;
}

/* Room for `size` more bytes, which join the queue when `end` is moved. NULL without memory. */
uint8_t *buffer_reserve(struct buffer *buffer, size_t size);

bool buffer_append(struct buffer *buffer, const void *bytes, size_t size);

/* Takes bytes off the front. They stay readable until the next reserve or append. */
void buffer_consume(struct buffer *buffer, size_t size);

void buffer_free(struct buffer *buffer);

/* As malloc, for memory that is about to be filled. Megabytes come as huge pages where the system
 * has them: faulting them in a small page at a time can hold an event loop for tens of ms. */
void *buffer_allocate(size_t size);

#endif
