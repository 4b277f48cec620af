#include "server/coding/chunks.h"

#include <stdlib.h>
#include <zstd.h>

enum {
    COMPRESSED_FROM_BYTES = 256,
    PLAIN_BYTES_MAX = 24 << 20, /* The gaps of a client's largest chunk are less. */
    VALUES_MAX = PLAIN_BYTES_MAX / sizeof(uint64_t),
    ZSTD_LEVEL = 1,
};

/* The size of the plain bytes comes first, or 0 if they follow as they are. */
static void put_compressed(struct coder *coder, struct bytes plain)
{
    size_t room = plain.size - plain.size / 16;
    uint8_t *packed = plain.size >= COMPRESSED_FROM_BYTES ? buffer_allocate(room) : NULL;
    size_t size = packed ? ZSTD_compress(packed, room, plain.data, plain.size, ZSTD_LEVEL) : 0;
    bool gains = packed && !ZSTD_isError(size);
    coder_require(coder, plain.size < PLAIN_BYTES_MAX);
    code_number(coder, gains ? plain.size : 0);
    code_aligned(coder, gains ? (struct bytes){packed, size} : plain);
    free(packed);
}

static struct bytes take_compressed(struct coder *coder)
{
    size_t size = code_below(coder, 0, PLAIN_BYTES_MAX);
    struct bytes coded = code_aligned(coder, (struct bytes){0});
    if (size == 0)
        return coded;
    uint8_t *plain = coder_allocate(coder, size);
    bool is_sound =
        plain && coder_require(coder, ZSTD_decompress(plain, size, coded.data, coded.size) == size);
    return is_sound ? (struct bytes){plain, size} : (struct bytes){0};
}

static void put_gaps(struct coder *coder, const uint64_t *values, size_t count)
{
    struct buffer gaps = {0};
    struct coder inner = coder_writing(&gaps);
    for (size_t i = 0; i < count; i++)
        code_number(&inner, values[i] - (i > 0 ? values[i - 1] : 0));
    coder_require(coder, count < VALUES_MAX);
    code_number(coder, count);
    put_compressed(coder, buffer_as_bytes(&gaps));
    if (inner.state != CODER_SOUND)
        coder->state = inner.state;
    buffer_free(&gaps);
}

static struct bytes take_gaps(struct coder *coder)
{
    size_t count = code_below(coder, 0, VALUES_MAX);
    struct bytes gaps = take_compressed(coder);
    struct coder inner = coder_reading((uint8_t *)gaps.data, gaps.size);
    uint64_t *values = coder_require(coder, count <= gaps.size)
                           ? coder_allocate(coder, count * sizeof *values)
                           : NULL;
    for (size_t i = 0; values && i < count; i++)
        values[i] = code_number(&inner, 0) + (i > 0 ? values[i - 1] : 0);
    bool is_sound = coder_require(coder, inner.state == CODER_SOUND && inner.at == gaps.size);
    return is_sound ? (struct bytes){(uint8_t *)values, count * sizeof *values} : (struct bytes){0};
}

void code_chunk(struct coder *coder, struct chunk *chunk)
{
    chunk->length = code_number(coder, chunk->length);
    chunk->form = code_below(coder, chunk->form, CHUNK_RUNS + 1);
    if (!coder->out) {
        struct bytes data = chunk->form == CHUNK_BITS ? take_compressed(coder) : take_gaps(coder);
        chunk->data = data.data;
        chunk->data_bytes = data.size;
    } else if (chunk->form == CHUNK_BITS) {
        put_compressed(coder, (struct bytes){chunk->data, chunk->data_bytes});
    } else {
        put_gaps(coder, chunk->data, chunk->data_bytes / sizeof(uint64_t));
    }
}
