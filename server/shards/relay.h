/* Finishes an upload whose name has moved to another shard since its first chunk: the chunks so
 * far, which this shard has as a hidden vector, go there before the last. */
#ifndef SERVER_SHARDS_RELAY_H
#define SERVER_SHARDS_RELAY_H

#include "server/shards/links/ask.h"

/* The job has the last chunk, as a stage. */
bool relay_upload(struct errand *errand, const struct job *job, struct outcome *outcome,
                  struct fault *fault);

#endif
