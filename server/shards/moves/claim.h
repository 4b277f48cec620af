/* The mover's key in etcd. The node that moves slots puts it twice a second, with its progress.
 * Another takes over when that stops.
 *
 * The claim only spares work. Two movers at once are safe, since each step names the serial numbers
 * that it is for. */
#ifndef SERVER_SHARDS_MOVES_CLAIM_H
#define SERVER_SHARDS_MOVES_CLAIM_H

#include "server/cluster/node/guard.h"

/* Starts as {0}. */
struct claim {
    uint64_t run; /* Of the mover, or 0 if there is none. */
    uint64_t moved_bytes;
    char problem[MEMBER_TEXT_BYTES];

    uint64_t changed_at;
    uint64_t seen_ns; /* When this node first saw that revision. */
};

bool claim_read(struct guarded *guarded, struct claim *claim, struct fault *fault);

/* Whether it is this node's, or may become so. */
bool claim_is_open(const struct claim *claim, const struct node *node);

/* Puts it as this node's. Fails with FAULT_CONFLICT if another has done so since it was read. */
bool claim_put(struct guarded *guarded, struct claim *claim, struct fault *fault);

/* Deletes it if it is still as it was. */
void claim_drop(struct guarded *guarded, struct claim *claim);

#endif
