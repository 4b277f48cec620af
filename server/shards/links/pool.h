/* Keeps idle links, and knows which shards are down.
 *
 * Finding a silent shard down takes seconds. So once a link is lost, one thread *probes* the shard,
 * and those that want a link wait for that only briefly. */
#ifndef SERVER_SHARDS_LINKS_POOL_H
#define SERVER_SHARDS_LINKS_POOL_H

#include "server/shards/links/link.h"

/* Writes share entries if they go to one node, so those start at a shard's first. Reads are spread.
 */
enum lane {
    LANE_READS,
    LANE_WRITES,
    LANES,
};

/* For a shard of that map. *link is NULL after a failure. */
bool link_take(struct shards *shards, const struct map *map, size_t shard, enum lane lane,
               struct link **link, struct fault *fault);

/* Keeps it if it is idle and sound, and else closes it. Sets *link to NULL, which it may be. */
void link_give_back(struct link **link);

/* When no thread is left. */
void link_pool_free(struct shards *shards);

#endif
