#include "storage/base/chunk.h"

#include <inttypes.h>

#include "storage/db/record.h"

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
    uint64_t width = chunk->form == CHUNK_POSITIONS;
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
