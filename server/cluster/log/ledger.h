/* What a node knows of the entries that etcd still has: their ids, and their *weights*, which are
 * about the bytes that they take there. */
#ifndef SERVER_CLUSTER_LOG_LEDGER_H
#define SERVER_CLUSTER_LOG_LEDGER_H

#include "server/cluster/log/keys.h"

/* Starts as {0}. It may lack the newest entries, and have some that are deleted by now. */
struct ledger {
    uint64_t first; /* The index of its first entry. */
    struct buffer lines;
    uint64_t total_weight; /* Of all that it has ever had. */
};

/* One past the index of its last entry. */
uint64_t ledger_end(const struct ledger *ledger);

/* Takes any index: one that it has had changes nothing, and after a gap it starts anew. False
 * without memory. */
bool ledger_add(struct ledger *ledger, uint64_t index, struct entry_id id, size_t size);

/* Forgets the entries before that one. */
void ledger_cut(struct ledger *ledger, uint64_t first);

/* It must have that entry. */
struct entry_id ledger_id(const struct ledger *ledger, uint64_t index);

/* Of those that it has from that index on. */
uint64_t ledger_weight_from(const struct ledger *ledger, uint64_t index);

void ledger_free(struct ledger *ledger);

#endif
