#include "server/map/plan.h"

/* The slots that do not divide evenly stay with those that have the most. */
static uint32_t share_of(const struct map *map, size_t shard)
{
    const struct shard *own = &map->shards[shard];
    uint32_t active = 0;
    uint32_t ahead = 0;
    if (own->state != SHARD_ACTIVE)
        return 0;
    for (const struct shard *other = map->shards; other < map->shards + map->count; other++) {
        if (other == own || other->state != SHARD_ACTIVE)
            continue;
        active++;
        ahead += other->slot_count > own->slot_count ||
                 (other->slot_count == own->slot_count && other < own);
    }
    return SLOTS / (active + 1) + (ahead < SLOTS % (active + 1));
}

static uint32_t surplus_of(const struct map *map, size_t shard)
{
    uint32_t count = map->shards[shard].slot_count;
    bool gives = map->balances || map->shards[shard].state != SHARD_ACTIVE;
    return gives ? count - min32(share_of(map, shard), count) : 0;
}

static uint32_t lack_of(const struct map *map, size_t shard)
{
    uint32_t share = share_of(map, shard);
    return share - min32(map->shards[shard].slot_count, share);
}

bool plan_next_step(const struct map *map, struct plan_step *step)
{
    size_t source = 0;
    size_t destination = 0;
    while (source < map->count && surplus_of(map, source) == 0)
        source++;
    while (destination < map->count && lack_of(map, destination) == 0)
        destination++;
    if (source == map->count || destination == map->count)
        return false;
    uint32_t count = min32(surplus_of(map, source), lack_of(map, destination));
    uint32_t end = SLOTS;
    while (map->owners[end - 1] != source)
        end--;
    uint32_t first = end - 1;
    while (first > 0 && end - first < count && map->owners[first - 1] == source)
        first--;
    *step = (struct plan_step){{first, end}, destination};
    return true;
}

uint32_t plan_slots_left(const struct map *map)
{
    uint32_t count = 0;
    for (size_t shard = 0; shard < map->count; shard++)
        count += surplus_of(map, shard);
    return count;
}

bool plan_has_work(const struct map *map)
{
    for (size_t shard = 0; shard < map->count; shard++)
        if (map->shards[shard].state == SHARD_DRAINING)
            return true;
    return map->balances || map->move.phase != MOVE_NONE;
}

void plan_finish(struct map *map)
{
    for (size_t shard = 0; shard < map->count; shard++)
        if (map->shards[shard].state == SHARD_DRAINING)
            map->shards[shard].state = SHARD_DRAINED;
    map->balances = false;
    map->serial++;
}
