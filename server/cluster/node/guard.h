/* Transactions that run only on the log that this node knows: one with its epoch, and with at least
 * the entries that it has heard of. An etcd that was emptied or restored fails that, and the node
 * halts. The node's lock must not be held. */
#ifndef SERVER_CLUSTER_NODE_GUARD_H
#define SERVER_CLUSTER_NODE_GUARD_H

#include "server/cluster/node/node.h"

/* A worker's own connection, and its transaction at hand. */
struct guarded {
    struct node *node;
    struct etcd_caller caller;
    struct etcd_txn txn;
    struct value_text epoch;
    uint64_t known_head;
    uint64_t known_written_at; /* The revision of this node's last entry, or 0. */
    bool had_claimed;

    /* Once it has run: the head, and if a condition has failed, this node's writer's key. */
    struct etcd_item head, writer;
};

void guarded_init(struct guarded *guarded, struct node *node);
void guarded_free(struct guarded *guarded);

/* The node must have joined. The caller may add conditions, and operations for when all are met. */
struct etcd_txn *guarded_begin(struct guarded *guarded);

/* Also tells the node of the head. etcd's own log orders it, since a plain get can be out of date
 * on a member that was paused. */
bool guarded_run(struct guarded *guarded, struct fault *fault);

/* Begins and runs a transaction that only reads one key. */
bool guarded_get(struct guarded *guarded, struct etcd_key key, struct etcd_item *item,
                 struct fault *fault);

/* For a log that is not the one that the store has followed. `what` says how that showed. */
__attribute__((noreturn)) void guard_halt(const struct node *node, const char *what);

/* The ways that show in several places. */
#define GUARD_OTHER_ENTRIES "etcd has other entries, as when it is restored from a snapshot"
#define GUARD_KEYS_CHANGED "some of its keys were deleted or changed"

/* For a node that finds another under its address. */
__attribute__((noreturn)) void guard_halt_for_twin(const struct node *node);

/* Halts if that value of the epoch's key says that a replica has given the log up. */
void guard_check_not_voided(const struct node *node, struct bytes epoch);

/* Halts if this node's writer's key, as the transaction has found it, is older than its last entry.
 * That shows a restored etcd even after the log has grown again and was trimmed. Also halts if
 * another run has put the key since this one has claimed it. */
void guard_check_writer(const struct guarded *guarded, struct etcd_item writer);

/* What guarded_begin does to prepare for that. It needs the node's lock. */
void guarded_recall_writer(struct guarded *guarded);

#endif
