/* The *map* of a cluster: its shards, their nodes, and which shard *owns* each slot. etcd has the
 * one that counts, and every node a copy that may be out of date.
 *
 * That is safe because each shard has a *serial* number, which changes whenever its slots do, in
 * one etcd transaction with an entry that tells its log. A command carries the number that it was
 * sent by, and a store that has another refuses it. The sender then fetches the map again.
 *
 * One range of slots at a time *moves*:
 *
 *     copying    Its owner takes no writes there, and the other shard gets copies of its vectors.
 *                Then the two change places; or after a failure, they do not.
 *     purging    The other shard deletes the copies that it has. */
#ifndef SERVER_MAP_MAP_H
#define SERVER_MAP_MAP_H

#include <stdatomic.h>

#include "proto/buffer.h"
#include "storage/store.h"

enum {
    MAP_SHARDS_MAX = 256,
    SHARD_NAME_BYTES = 65,
};

#define NO_SHARD SIZE_MAX

/* Numbered as in the protocol. */
enum shard_state {
    SHARD_ACTIVE,
    SHARD_DRAINING,
    SHARD_DRAINED,
    SHARD_STATES,
};

struct shard {
    char name[SHARD_NAME_BYTES];
    uint64_t serial;
    enum shard_state state;
    char *addresses; /* Of its nodes, with commas between them. */
    uint32_t slot_count;
};

enum move_phase {
    MOVE_NONE,
    MOVE_COPYING,
    MOVE_PURGING,
    MOVE_PHASES,
};

struct move {
    enum move_phase phase;
    struct slot_range slots;
    size_t other; /* The shard that has copies of their vectors, and does not own them. */
};

/* It does not change once it has a second user. */
struct map {
    atomic_size_t users;
    uint64_t serial; /* Grows with every change. No shard has a greater one. */
    bool balances;   /* A rebalance is under way. */
    struct move move;
    size_t count;
    struct shard shards[MAP_SHARDS_MAX];
    uint8_t owners[SLOTS];

    /* map_read works these out. Either may be NO_SHARD. */
    size_t self;       /* The shard of the node that has this copy. */
    size_t sole_owner; /* The one that has all slots, while none moves. */
};

/* Has no shard yet, and one user. NULL without memory. */
struct map *map_new(uint64_t first_serial);

/* Both take NULL too. */
struct map *map_hold(struct map *map);
void map_release(struct map *map);

/* `out` is empty so far. False without memory. */
bool map_write(const struct map *map, struct buffer *out);
bool map_read(struct bytes bytes, const char *own_shard, struct map **map, struct fault *fault);

/* Where the address starts in the shard's list, or NULL if that lacks it. */
char *shard_find_address(const struct shard *shard, struct bytes address);

/* These two give NO_SHARD if there is none. */
size_t map_find(const struct map *map, struct bytes shard_name);
size_t map_find_node(const struct map *map, struct bytes address);

/* The name of the shard that has the address, or NULL if none has or that is `self`. */
const char *map_other_shard_of(const struct map *map, const char *address);

static inline size_t map_owner_of(const struct map *map, struct bytes name)
{
    return map->owners[name_slot(name)];
}

/* The slots from `first` on that have its owner. */
struct slot_range map_range_from(const struct map *map, uint32_t first);

/* The rest changes a map. */

/* The first shard owns all slots, and a later one none. */
bool map_add_shard(struct map *map, const char *name, struct fault *fault);

/* It must own no slot. If it was the last that is active, those that are draining become so again.
 */
void map_remove_shard(struct map *map, size_t shard);

/* No shard may have the address yet. False without memory. */
bool map_add_node(struct map *map, size_t shard, const char *address);
void map_remove_node(struct map *map, struct bytes address);

/* Each gives both shards a new serial number. */
void map_begin_move(struct map *map, struct slot_range slots, size_t destination);
void map_end_copying(struct map *map, bool hands_over);

#endif
