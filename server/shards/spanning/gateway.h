/* Does any command on the shards that own its names, however the map changes meanwhile. */
#ifndef SERVER_SHARDS_SPANNING_GATEWAY_H
#define SERVER_SHARDS_SPANNING_GATEWAY_H

#include "server/shards/links/ask.h"

/* Does a script whose names span. */
typedef bool script_runner(struct errand *errand, const struct command *script,
                           struct outcome *outcome, struct fault *fault);

/* Replaces the outcome, or for a feed or a next, goes on with it. An info counts the vectors of all
 * shards. `run_script` may be NULL for any other command than a script. */
bool gateway_run(struct errand *errand, const struct command *command, script_runner *run_script,
                 struct outcome *outcome, struct fault *fault);

#endif
