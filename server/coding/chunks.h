/* The chunks of uploads and exports, compressed: positions and runs as their gaps, and then either
 * kind with zstd where that gains. */
#ifndef SERVER_CODING_CHUNKS_H
#define SERVER_CODING_CHUNKS_H

#include "server/coding/coder.h"

/* A chunk that fails chunk_check comes back as it was, so that it is refused alike everywhere.
 * One that is too large to be read back fails the coder that writes it. */
void code_chunk(struct coder *coder, struct chunk *chunk);

#endif
