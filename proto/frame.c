#include "proto/frame.h"

#include <stdlib.h>

#include "proto/normal.h"
#include "proto/quick.h"

/* Covers what protobuf-c keeps for each field of the longest list of messages or names. */
#define DECODER_ALLOWANCE_BYTES (3 << 20)

struct decoder_block {
    struct decoder_block *next;
    _Alignas(16) uint8_t bytes[];
};

bool frame_put(struct buffer *buffer, const ProtobufCMessage *message)
{
    size_t bound = quick_size_bound(message);
    bool is_quick = bound > 0;
    if (!is_quick)
        bound = protobuf_c_message_get_packed_size(message);
    uint8_t *bytes = buffer_reserve(buffer, FRAME_HEADER_BYTES + bound);
    if (!bytes)
        return false;
    uint8_t *body = bytes + FRAME_HEADER_BYTES;
    size_t size = is_quick ? quick_pack(message, body) : protobuf_c_message_pack(message, body);
    for (size_t i = 0; i < FRAME_HEADER_BYTES; i++)
        bytes[i] = (uint8_t)(size >> (24 - 8 * i));
    buffer->end += FRAME_HEADER_BYTES + size;
    return true;
}

void *decoder_take(struct decoder *decoder, size_t size)
{
    size = (size + 15) / 16 * 16;
    if (decoder->spare && size <= decoder->spare_bytes - decoder->spare_used) {
        decoder->spare_used += size;
        return decoder->spare + decoder->spare_used - size;
    }
    size += sizeof(struct decoder_block);
    struct decoder_block *block =
        decoder->heap_bytes + size <= decoder->heap_bytes_max ? buffer_allocate(size) : NULL;
    if (!block) {
        decoder->exhausted = true;
        return NULL;
    }
    decoder->heap_bytes += size;
    block->next = decoder->blocks;
    decoder->blocks = block;
    return block->bytes;
}

static void *take(void *decoder, size_t size)
{
    return decoder_take(decoder, size);
}

static void keep(void *context, void *bytes)
{
    (void)context, (void)bytes; /* decoder_clear frees everything at once. */
}

void *frame_decode(struct decoder *decoder, const ProtobufCMessageDescriptor *type,
                   const uint8_t *bytes, size_t size)
{
    ProtobufCAllocator allocator = {take, keep, decoder};
    decoder_clear(decoder);
    decoder->exhausted = false;
    decoder->heap_bytes_max = size + DECODER_ALLOWANCE_BYTES;
    void *message = quick_unpack(type, &allocator, bytes, size);
    if (message)
        return message;
    if (normal_already(type, bytes, size))
        return protobuf_c_message_unpack(type, &allocator, size, bytes);

    struct buffer usual = {0};
    enum normal_status status = normal_rewrite(type, bytes, size, &usual);
    if (status == NORMAL_OK)
        message =
            protobuf_c_message_unpack(type, &allocator, buffer_size(&usual), buffer_bytes(&usual));
    if (status == NORMAL_TOO_LARGE)
        decoder->exhausted = true;
    buffer_free(&usual);
    return message;
}

void decoder_clear(struct decoder *decoder)
{
    while (decoder->blocks) {
        struct decoder_block *next = decoder->blocks->next;
        free(decoder->blocks);
        decoder->blocks = next;
    }
    decoder->spare_used = decoder->heap_bytes = 0;
}
