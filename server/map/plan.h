/* Which slots should move next.
 *
 * Each active shard has a *share*: an equal part of the slots. A shard that is draining gives all
 * of its slots to those that have less than their share, and in a rebalance, so does any with what
 * it has beyond its own. No slot moves twice. */
#ifndef SERVER_MAP_PLAN_H
#define SERVER_MAP_PLAN_H

#include "server/map/map.h"

struct plan_step {
    struct slot_range slots; /* They have one owner. A move may take any number from their end. */
    size_t destination;
};

/* False if none should. */
bool plan_next_step(const struct map *map, struct plan_step *step);

uint32_t plan_slots_left(const struct map *map);

/* Whether a rebalance, a drain or a move is not over. */
bool plan_has_work(const struct map *map);

/* For a map that has no move and no next step: marks the work as over. */
void plan_finish(struct map *map);

#endif
