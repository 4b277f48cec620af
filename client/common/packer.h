/* Gathers bits and runs into one chunk: as runs while those are the smaller form, then packed. */
#ifndef CLIENT_COMMON_PACKER_H
#define CLIENT_COMMON_PACKER_H

#include <stdbool.h>

#include "storage/base/chunk.h"

#define PACKER_BYTES (512 << 10)

struct packer {
    uint64_t length;
    bool packed; /* Then `bits` has the chunk, and else `edges`. */
    size_t edge_count;
    uint64_t edges[PACKER_BYTES / 8]; /* Where each run of ones starts and ends. */
    uint8_t bits[PACKER_BYTES + 1];
};

void packer_clear(struct packer *packer);

/* These add what fits and return how many bits that was. 0 means: send the chunk first. */
uint64_t packer_add_run(struct packer *packer, bool bit, uint64_t count);
uint64_t packer_add_bits(struct packer *packer, const uint8_t *bytes, uint64_t from,
                         uint64_t count);

/* A fast way for ones whose positions count from `chunk_start` bits before the chunk. It returns
 * how many it has added, and stops at any that needs more care. */
size_t packer_add_ones(struct packer *packer, const uint64_t *positions, size_t count,
                       uint64_t chunk_start);

/* The chunk points into the packer, which must be cleared before more is added. */
struct chunk packer_finish(struct packer *packer);

#endif
