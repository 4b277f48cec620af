/* A hash of vectors that depends only on their names, expiries and bits, and not on how they are
 * stored or cut into chunks. A run of equal bits costs the same whatever its length. */
#ifndef SERVER_CLUSTER_REPLICA_DIGEST_H
#define SERVER_CLUSTER_REPLICA_DIGEST_H

#include <xxhash.h>

#include "storage/store.h"

/* What is hashed is each row of equal 64-bit words, as the word and its count. */
struct digest {
    XXH3_state_t *hash;
    uint64_t partial; /* The bits that fill no word yet. */
    uint32_t partial_bits;
    size_t used;
    uint64_t rows[1024]; /* The last may still grow. */
};

/* False without memory. */
bool digest_begin(struct digest *digest);

/* Each vector is this call and then its chunks. */
void digest_add_vector(struct digest *digest, const struct listed *vector);
void digest_add_chunk(struct digest *digest, struct chunk chunk);

/* Also frees it. */
uint64_t digest_end(struct digest *digest);

#endif
