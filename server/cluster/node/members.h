/* The shard's members. Each puts a record of itself into etcd twice a second, and counts as down
 * when this node has seen no change to that for a while. All need the node's lock. */
#ifndef SERVER_CLUSTER_NODE_MEMBERS_H
#define SERVER_CLUSTER_NODE_MEMBERS_H

#include "server/cluster/node/node.h"

/* A member that runs puts its record twice within this. */
#define MEMBER_PUTS_TWICE_NS (1200 * MILLISECOND_NS)

/* This node's record. False without memory. */
bool members_write_own(const struct node *node, struct buffer *record);

/* Takes the records that a get has found. Unless `could_be_heard`, their silence means nothing. */
void members_update(struct node *node, const struct etcd_txn *txn, size_t place,
                    bool could_be_heard);

/* NULL if there is none. */
const struct known_member *members_find(const struct node *node, struct bytes address);

static inline bool member_keeps_up(const struct known_member *member)
{
    return member->shown.state == MEMBER_SERVING || member->shown.state == MEMBER_CATCHING_UP;
}

bool members_have_majority(const struct node *node);

/* The greatest that over half of the values reach. It sorts them. */
uint64_t members_majority_reaches(uint64_t *values, size_t count);

/* The log's date never goes back, so this fails if the node's clock is far from most members'. */
bool members_check_clock(const struct node *node, struct fault *fault);

/* Whether no upload of that run can go on. */
bool members_run_is_over(const struct node *node, uint64_t run);

/* Fails unless all members can apply commands of this kind. */
bool members_check_know(const struct node *node, enum command_kind kind, struct fault *fault);

void members_describe(const struct node *node, struct roster *roster);

#endif
