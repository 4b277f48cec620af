/* Moves slots while the map has a rebalance or a drain under way; see server/map/map.h and plan.h.
 *
 * All that it must remember is in the map, so any node can go on after any crash. Writes to the
 * slots of a move wait while those are copied, so it takes only as many as have a few vectors. If
 * copying fails, it gives the slots back to their owner, and tries again later. */
#ifndef SERVER_SHARDS_MOVES_MOVER_H
#define SERVER_SHARDS_MOVES_MOVER_H

/* For a thread of its own, until the shards stop. */
void mover_run(void *shards);

#endif
