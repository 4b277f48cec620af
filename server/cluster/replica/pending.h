/* An entry as writes for the store, with the jobs of this node that wait for them. */
#ifndef SERVER_CLUSTER_REPLICA_PENDING_H
#define SERVER_CLUSTER_REPLICA_PENDING_H

#include "server/cluster/node/node.h"

struct logged {
    struct write write; /* First, so that it leads here. */
    struct log_position position;
    struct pending *pending; /* NULL if it is no entry's. */
    struct job *job;         /* Or NULL. */
    bool is_over;
};

struct pending {
    uint64_t index, revision;
    struct log_entry entry;
    size_t held_bytes;
    size_t in_store; /* Of its writes. */
    struct logged writes[];
};

/* Takes the body over, even if it fails. */
bool pending_new(const struct node *node, struct raw_entry raw, struct pending **pending,
                 struct fault *fault);

/* Takes NULL too. */
void pending_free(struct pending *pending);

/* With the node's lock. Gives the store the entry's last writes, so many as are `left`, and moves
 * the position past them. */
void pending_submit(struct node *node, struct pending *pending, size_t left,
                    struct log_position *position);

/* Gives a write's outcome to its job. */
void pending_answer(struct logged *logged);

#endif
