/* Frames: a 4-byte big-endian length and one protobuf message. */
#ifndef PROTO_FRAME_H
#define PROTO_FRAME_H

#include "proto/buffer.h"
#include "rankd.pb-c.h"

enum {
    FRAME_HEADER_BYTES = 4,
    FRAME_BYTES_MAX = 16 << 20,      /* Of the message. */
    NODE_FRAME_BYTES_MAX = 24 << 20, /* Between nodes, which pass on the largest of any protocol. */
};

/* What one decoded message takes. protobuf-c alone would let a frame claim 60 times its size.
 * Starts as {0}, or with `spare` set to memory that is used before the heap. */
struct decoder {
    uint8_t *spare; /* Aligned to 16. */
    size_t spare_bytes;
    size_t spare_used;
    struct decoder_block *blocks;
    size_t heap_bytes;
    size_t heap_bytes_max;
    bool exhausted; /* The last failure was for memory or time, not for the bytes' form. */
};

/* The size of the message that follows a header. */
static inline size_t frame_size(const uint8_t header[FRAME_HEADER_BYTES])
{
    return (size_t)header[0] << 24 | (size_t)header[1] << 16 | (size_t)header[2] << 8 | header[3];
}

/* Appends a message as a frame. False without memory. */
bool frame_put(struct buffer *buffer, const ProtobufCMessage *message);

/* NULL if the bytes are no such message. It lasts until the next call or decoder_clear. */
void *frame_decode(struct decoder *decoder, const ProtobufCMessageDescriptor *type,
                   const uint8_t *bytes, size_t size);

/* Memory that lasts as long as the message. NULL if that would be too much. */
void *decoder_take(struct decoder *decoder, size_t size);

void decoder_clear(struct decoder *decoder);

#endif
