/* A real session on the scratch store, with no socket. */
#ifndef TESTS_FUZZ_SCRATCH_SESSION_H
#define TESTS_FUZZ_SCRATCH_SESSION_H

#include "server/session/protocol.h"

/* Gives it the bytes in pieces of a size, and `check` its replies. Afterwards the store is empty
 * again and nothing is held. A process uses one protocol. */
void scratch_serve(const struct protocol *protocol, struct bytes input, size_t piece_bytes,
                   void (*check)(struct buffer *replies));

#endif
