/* Keeps the log short and etcd's file small. These are for the keeper, without the node's lock.
 *
 * An entry is deleted once a majority of the members have it on disk, and so have all that keep up.
 * For any other member the log is kept only while it is short, and that one copies a peer's store
 * after that. The last of those entries stays, so that a replica can compare it with its own. */
#ifndef SERVER_CLUSTER_TRIM_H
#define SERVER_CLUSTER_TRIM_H

#include "server/cluster/node/guard.h"

/* Starts as {0}. */
struct trimmer {
    /* The revision of a put, and the weight of all entries that were deleted before it. */
    struct trim_point {
        uint64_t revision, deleted_bytes;
    } last_put, compacted;
    uint64_t compacted_ns;
    uint64_t recovery_ns, recovery_gap_ns;
};

/* Follows each put of the member's record, which had that revision. */
bool trim_after_put(struct trimmer *trimmer, struct guarded *guarded, uint64_t revision,
                    struct fault *fault);

/* Takes the place of that while etcd is over its quota. */
bool trim_without_space(struct trimmer *trimmer, struct guarded *guarded, struct fault *fault);

#endif
