/* Where a map puts the names of a command. */
#ifndef SERVER_MAP_PLACEMENT_H
#define SERVER_MAP_PLACEMENT_H

#include "server/map/map.h"

struct placement {
    size_t shard;      /* That owns them all. NO_SHARD if it has none, or if they span. */
    bool spans;        /* Several own them, or may. */
    bool may_span;     /* The command can be done even so. */
    bool has_any_name; /* It goes through the names that there are. */
    bool is_frozen;    /* It writes, and some are being copied to another shard. */
    bool all_move;     /* They are all in the slots of the move. */
};

/* Whether its outcome depends on a shard's vectors, so that it has a placement at all. */
bool placement_matters(enum command_kind kind);

/* Guests are in no shard. Fails only without memory. */
bool placement_find(const struct map *map, const struct command *command,
                    struct placement *placement, struct fault *fault);

/* For one that spans and may not. Yields false. */
bool placement_refuse(const struct command *command, struct fault *fault);

/* A request that is sent back and forth while the map stays the same. Starts as {0}. */
struct detour {
    uint64_t map_serial, since_ns;
};

/* Follows each FAULT_MOVED. Fails if it has gone on for too long. */
bool detour_goes_on(struct detour *detour, const struct map *map, struct fault *fault);

#endif
