/* Chooses where expressions with names of several shards are evaluated.
 *
 * One that lies in one shard is counted there. The others go to a *host*, which fetches what it
 * lacks: the destination's shard if the result is stored, and else the shard that has the most. */
#ifndef SERVER_SHARDS_SPANNING_EXPRESSIONS_H
#define SERVER_SHARDS_SPANNING_EXPRESSIONS_H

#include "server/shards/links/ask.h"

/* For a command that evaluates. Fails with FAULT_MOVED if the map was out of date. */
bool expressions_run(struct errand *errand, const struct command *command, struct outcome *outcome,
                     struct fault *fault);

#endif
