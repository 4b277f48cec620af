/* Bits on their way into or out of the store. */
#ifndef STORAGE_BASE_CHUNK_H
#define STORAGE_BASE_CHUNK_H

#include <stddef.h>
#include <stdint.h>

#include "storage/base/fault.h"

#define VECTOR_LENGTH_MAX (UINT64_C(1) << 62)

enum chunk_form {
    CHUNK_BITS,      /* `data` is bytes, the lowest bit of each first. */
    CHUNK_POSITIONS, /* `data` is the 64-bit positions of the ones, ascending. */
    CHUNK_RUNS,      /* `data` is the 64-bit start and end of each run of ones, ascending. */
};

struct chunk {
    uint64_t length;
    enum chunk_form form;
    const void *data;
    size_t data_bytes;
    uint64_t start; /* The position of its first bit: 0, but for a slice of a larger chunk. */
};

/* Checks that the data of a whole chunk fits its form and its length. */
bool chunk_check(const struct chunk *chunk, struct fault *fault);

/* Cuts a slice off the front of a checked chunk. `data_bytes_max` is a multiple of 16. */
struct chunk chunk_take_slice(struct chunk *chunk, size_t data_bytes_max);

/* Cuts zeros and the ones after them off the front of a checked chunk of positions or runs. */
void chunk_take_run(struct chunk *chunk, uint64_t *zeros, uint64_t *ones);

#endif
