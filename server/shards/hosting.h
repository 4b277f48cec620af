/* Prepares a command whose expressions span, so that this shard can do it alone.
 *
 * The other shards evaluate their parts (split.h), each from one snapshot, and send the results as
 * guests. For a read, those go into a scratch store. For a write, all replicas need them, so they
 * go through the log as uploads that are never finished. */
#ifndef SERVER_SHARDS_HOSTING_H
#define SERVER_SHARDS_HOSTING_H

#include "server/shards/links/errand.h"

/* Gives the job its `hosted`, and a command that has guests. */
bool hosting_prepare(struct errand *errand, struct job *job, struct fault *fault);

#endif
