/* The commands that look after the shards: map, rebalance, drain, and forget of another's node. */
#ifndef SERVER_SHARDS_ADMIN_H
#define SERVER_SHARDS_ADMIN_H

#include "server/shards/links/ask.h"

static inline bool admin_takes(enum command_kind kind)
{
    return kind == COMMAND_CLUSTER_MAP || kind == COMMAND_CLUSTER_REBALANCE ||
           kind == COMMAND_CLUSTER_DRAIN || kind == COMMAND_CLUSTER_FORGET;
}

/* A map in the result is the errand's own. */
bool admin_run(struct errand *errand, const struct job *job, struct outcome *outcome,
               struct fault *fault);

#endif
