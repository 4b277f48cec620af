/* A stretch of bits on its way into or out of the store. */
#ifndef STORAGE_CHUNK_H
#define STORAGE_CHUNK_H

#include <stddef.h>
#include <stdint.h>

#include "storage/base/fault.h"

enum chunk_form {
    CHUNK_BITS,      /* `data` is bytes, the lowest bit of each first. */
    CHUNK_POSITIONS, /* `data` is the 64-bit positions of the ones, ascending. */
    CHUNK_RUNS,      /* `data` is the 64-bit start and end of each run of ones, ascending. */
};

/* Positions count from the start of the chunk. */
struct chunk {
    uint64_t length;
    enum chunk_form form;
    const void *data;
    size_t data_bytes;
};

/* Checks that the data fits the form and the length. */
bool chunk_check(const struct chunk *chunk, struct fault *fault);

#endif
