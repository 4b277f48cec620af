/* The work of each phase of the move that an errand's map has. Any may be done again. */
#ifndef SERVER_SHARDS_MOVES_TRANSFER_H
#define SERVER_SHARDS_MOVES_TRANSFER_H

#include "server/shards/links/errand.h"

/* Gives the other shard each vector of the slots, with its layout and its expiry. Adds about their
 * size to *moved_bytes as it goes. */
bool transfer_copy(struct errand *errand, uint64_t *moved_bytes, struct fault *fault);

/* Deletes all that the other shard has in the slots. */
bool transfer_purge(struct errand *errand, struct fault *fault);

#endif
