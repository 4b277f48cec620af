/* The names of all shards. Each shard answers under its serial number in the errand's map, so that
 * every slot is seen exactly once; or else these fail with FAULT_MOVED. */
#ifndef SERVER_SHARDS_SPANNING_LISTING_H
#define SERVER_SHARDS_SPANNING_LISTING_H

#include "server/shards/links/ask.h"

/* A page, which may be short although more follow. */
bool listing_of_all(struct errand *errand, const struct command *list, struct answer *answer,
                    struct fault *fault);

/* An info whose usage is the sum of all. */
bool listing_count_all(struct errand *errand, struct answer *answer, struct fault *fault);

/* Shows `take` each page of what one shard has in those slots, whether it owns them or not. */
bool listing_walk(struct errand *errand, size_t shard, struct slot_range slots,
                  bool (*take)(void *context, const struct result *page, struct fault *fault),
                  void *context, struct fault *fault);

#endif
