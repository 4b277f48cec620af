#include "storage/base/chunk.h"

#include <inttypes.h>

bool chunk_check(const struct chunk *chunk, struct fault *fault)
{
    if (chunk->length > VECTOR_LENGTH_MAX)
        return FAIL(fault, FAULT_RANGE, "length %" PRIu64 " is above the limit of %" PRIu64,
                    chunk->length, VECTOR_LENGTH_MAX);
    if (chunk->form == CHUNK_BITS)
        return chunk->data_bytes == (chunk->length + 7) / 8 ||
               FAIL(fault, FAULT_INVALID,
                    "a chunk of %" PRIu64 " bits needs %" PRIu64 " bytes, not %zu", chunk->length,
                    (chunk->length + 7) / 8, chunk->data_bytes);

    const uint64_t *values = chunk->data;
    size_t count = chunk->data_bytes / sizeof *values;
    /* A position stands for one bit. The start or the end of a run lies between two. */
    uint64_t width = chunk->form == CHUNK_POSITIONS ? 1 : 0;
    if (chunk->form == CHUNK_RUNS && count % 2)
        return FAIL(fault, FAULT_INVALID, "runs come as pairs of a start and an end");
    for (size_t i = 0; i < count; i++) {
        if (values[i] > chunk->length || values[i] + width > chunk->length)
            return FAIL(fault, FAULT_RANGE,
                        "position %" PRIu64 " is outside its chunk of %" PRIu64 " bits", values[i],
                        chunk->length);
        if (i > 0 && values[i] < values[i - 1] + width)
            return FAIL(fault, FAULT_INVALID,
                        "a chunk's positions must ascend, but %" PRIu64 " follows %" PRIu64,
                        values[i], values[i - 1]);
    }
    return true;
}

static void drop_front(struct chunk *chunk, uint64_t bits, size_t data_bytes)
{
    chunk->start += bits;
    chunk->length -= bits;
    chunk->data_bytes -= data_bytes;
    if (data_bytes > 0)
        chunk->data = (const uint8_t *)chunk->data + data_bytes;
}

struct chunk chunk_take_slice(struct chunk *chunk, size_t data_bytes_max)
{
    struct chunk slice = *chunk;
    if (chunk->data_bytes > data_bytes_max) {
        slice.data_bytes = data_bytes_max;
        if (chunk->form == CHUNK_BITS) {
            slice.length = 8 * data_bytes_max;
        } else {
            uint64_t last = ((const uint64_t *)chunk->data)[data_bytes_max / sizeof last - 1];
            slice.length = (chunk->form == CHUNK_POSITIONS ? last + 1 : last) - chunk->start;
        }
    }
    drop_front(chunk, slice.length, slice.data_bytes);
    return slice;
}

void chunk_take_run(struct chunk *chunk, uint64_t *zeros, uint64_t *ones)
{
    const uint64_t *values = chunk->data;
    if (chunk->data_bytes == 0) {
        *zeros = chunk->length;
        *ones = 0;
        drop_front(chunk, chunk->length, 0);
        return;
    }
    bool is_run = chunk->form == CHUNK_RUNS;
    *zeros = values[0] - chunk->start;
    *ones = is_run ? values[1] - values[0] : 1;
    drop_front(chunk, *zeros + *ones, (is_run ? 2 : 1) * sizeof *values);
}
