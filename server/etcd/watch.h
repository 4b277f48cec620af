/* Follows the puts to the keys under a prefix. etcd may leave some out without a word, after a
 * compaction, and may tell of those of one revision in several replies. */
#ifndef SERVER_ETCD_WATCH_H
#define SERVER_ETCD_WATCH_H

#include "server/etcd/txn.h"

/* Starts with the puts of that revision. The watch lasts until the caller's next call. */
bool etcd_watch(struct etcd_caller *caller, struct etcd_key prefix, uint64_t revision,
                struct fault *fault);

/* Waits up to `wait_ns` for more puts, and gives how many have come. */
bool etcd_watch_await(struct etcd_caller *caller, uint64_t wait_ns, size_t *count,
                      struct fault *fault);
struct etcd_item etcd_watched(const struct etcd_caller *caller, size_t index);

#endif
