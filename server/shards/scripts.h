/* Runs a script whose names span, one command at a time, each on the shards that it needs. */
#ifndef SERVER_SHARDS_SCRIPTS_H
#define SERVER_SHARDS_SCRIPTS_H

#include "server/shards/links/ask.h"

bool scripts_run(struct errand *errand, const struct command *script, struct outcome *outcome,
                 struct fault *fault);

#endif
