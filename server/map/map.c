#include "server/map/map.h"

#include <stdio.h>
#include <stdlib.h>
#include <xxhash.h>

#include "proto/text.h"
#include "server/coding/coder.h"

#define MAP_VERSION 1
#define CHECKSUM_BYTES 8

struct map *map_new(uint64_t first_serial)
{
    struct map *map = calloc(1, sizeof *map);
    if (map) {
        map->users = 1;
        map->serial = first_serial;
        map->self = map->sole_owner = NO_SHARD;
    }
    return map;
}

struct map *map_hold(struct map *map)
{
    if (map)
        map->users++;
    return map;
}

static void map_free(struct map *map)
{
    for (size_t i = 0; i < map->count; i++)
        free(map->shards[i].addresses);
    free(map);
}

void map_release(struct map *map)
{
    if (map && --map->users == 0)
        map_free(map);
}

struct slot_range map_range_from(const struct map *map, uint32_t first)
{
    uint32_t end = first + 1;
    while (end < SLOTS && map->owners[end] == map->owners[first])
        end++;
    return (struct slot_range){first, end};
}

static void code_shard(struct coder *coder, struct shard *shard)
{
    code_text(coder, shard->name, sizeof shard->name);
    shard->serial = code_number(coder, shard->serial);
    shard->state = code_below(coder, shard->state, SHARD_STATES);
    if (coder->out) {
        code_bytes(coder, bytes_of_text(shard->addresses));
        return;
    }
    struct bytes addresses = code_bytes(coder, (struct bytes){0});
    shard->addresses = malloc(addresses.size + 1);
    if (shard->addresses)
        text_copy(shard->addresses, addresses.size + 1, addresses.data, addresses.size);
    else
        coder->state = CODER_NO_MEMORY;
}

static void code_owners(struct coder *coder, struct map *map)
{
    for (uint32_t first = 0, end; first < SLOTS; first = end) {
        end = code_below(coder, coder->out ? map_range_from(map, first).end : 0, SLOTS + 1);
        uint32_t owner = code_below(coder, map->owners[first], map->count);
        if (!coder_require(coder, end > first))
            return;
        if (!coder->out) {
            memset(map->owners + first, (int)owner, end - first);
            map->shards[owner].slot_count += end - first;
        }
    }
}

static void code_map(struct coder *coder, struct map *map)
{
    struct move *move = &map->move;
    map->serial = code_number(coder, map->serial);
    map->balances = code_flag(coder, map->balances);
    map->count = code_below(coder, (uint32_t)map->count, MAP_SHARDS_MAX + 1);
    for (size_t i = 0; i < map->count; i++)
        code_shard(coder, &map->shards[i]);
    code_owners(coder, map);
    move->phase = code_below(coder, move->phase, MOVE_PHASES);
    if (move->phase == MOVE_NONE)
        return;
    move->slots.first = code_below(coder, move->slots.first, SLOTS);
    move->slots.end = code_below(coder, move->slots.end, SLOTS + 1);
    move->other = code_below(coder, (uint32_t)move->other, map->count);
    coder_require(coder, move->slots.first < move->slots.end &&
                             move->slots.end <= map_range_from(map, move->slots.first).end &&
                             move->other != map->owners[move->slots.first]);
}

bool map_write(const struct map *map, struct buffer *out)
{
    struct coder coder = coder_writing(out);
    struct map own = *map; /* Coding stores every field, and others may be reading this one. */
    if (!buffer_append(out, &(uint64_t){0}, CHECKSUM_BYTES))
        return false;
    code_number(&coder, MAP_VERSION);
    code_map(&coder, &own);
    /* NOLINTNEXTLINE(clang-analyzer-unix.Malloc): a coder that writes allocates no field. */
    uint8_t *bytes = buffer_bytes(out);
    store_le(bytes, XXH3_64bits(bytes + CHECKSUM_BYTES, buffer_size(out) - CHECKSUM_BYTES),
             CHECKSUM_BYTES);
    return coder.state == CODER_SOUND;
}

static bool read_into(struct map *map, struct bytes bytes, struct fault *fault)
{
    struct coder coder = coder_reading((uint8_t *)bytes.data, bytes.size);
    coder.at = CHECKSUM_BYTES;
    if (bytes.size < CHECKSUM_BYTES ||
        load64(bytes.data) != XXH3_64bits(bytes.data + CHECKSUM_BYTES, bytes.size - CHECKSUM_BYTES))
        return FAIL(fault, FAULT_UNAVAILABLE,
                    "the map of shards is missing, or fails its checksum");
    if (code_number(&coder, 0) > MAP_VERSION)
        return FAIL(fault, FAULT_UNAVAILABLE, "the map of shards is for a later rankd");
    code_map(&coder, map);
    if (coder.state == CODER_NO_MEMORY)
        return fault_no_memory(fault);
    return coder_require(&coder, coder.at == bytes.size) ||
           FAIL(fault, FAULT_UNAVAILABLE, "the map of shards cannot be read");
}

bool map_read(struct bytes bytes, const char *own_shard, struct map **result, struct fault *fault)
{
    struct map *map = map_new(0);
    *result = NULL;
    if (!map)
        return fault_no_memory(fault);
    if (!read_into(map, bytes, fault)) {
        map_free(map);
        return false;
    }
    map->self = map_find(map, bytes_of_text(own_shard));
    if (map->shards[map->owners[0]].slot_count == SLOTS && map->move.phase == MOVE_NONE)
        map->sole_owner = map->owners[0];
    *result = map;
    return true;
}

size_t map_find(const struct map *map, struct bytes shard_name)
{
    for (size_t i = 0; i < map->count; i++)
        if (bytes_equal(bytes_of_text(map->shards[i].name), shard_name))
            return i;
    return NO_SHARD;
}

char *shard_find_address(const struct shard *shard, struct bytes address)
{
    for (char *at = shard->addresses; *at;) {
        size_t size = strcspn(at, ",");
        if (bytes_equal((struct bytes){(const uint8_t *)at, size}, address))
            return at;
        at += at[size] == ',' ? size + 1 : size;
    }
    return NULL;
}

size_t map_find_node(const struct map *map, struct bytes address)
{
    for (size_t i = 0; i < map->count; i++)
        if (shard_find_address(&map->shards[i], address))
            return i;
    return NO_SHARD;
}

const char *map_other_shard_of(const struct map *map, const char *address)
{
    size_t shard = map_find_node(map, bytes_of_text(address));
    return shard != NO_SHARD && shard != map->self ? map->shards[shard].name : NULL;
}

bool map_add_shard(struct map *map, const char *name, struct fault *fault)
{
    if (map->count == MAP_SHARDS_MAX)
        return FAIL(fault, FAULT_LIMIT, "a cluster has at most %d shards", MAP_SHARDS_MAX);
    struct shard *shard = &map->shards[map->count];
    *shard = (struct shard){.serial = ++map->serial,
                            .addresses = strdup(""),
                            .slot_count = map->count == 0 ? SLOTS : 0};
    if (!shard->addresses)
        return fault_no_memory(fault);
    snprintf(shard->name, sizeof shard->name, "%s", name);
    map->count++;
    return true;
}

static void end_drains_unless_one_is_active(struct map *map)
{
    for (size_t i = 0; i < map->count; i++)
        if (map->shards[i].state == SHARD_ACTIVE)
            return;
    for (size_t i = 0; i < map->count; i++)
        if (map->shards[i].state == SHARD_DRAINING)
            map->shards[i].state = SHARD_ACTIVE;
}

void map_remove_shard(struct map *map, size_t shard)
{
    struct move *move = &map->move;
    if (move->phase == MOVE_COPYING && move->other == shard)
        map_end_copying(map, false);
    if (move->phase != MOVE_NONE && move->other == shard)
        move->phase = MOVE_NONE;
    if (move->other > shard)
        move->other--;
    for (size_t slot = 0; slot < SLOTS; slot++)
        if (map->owners[slot] > shard)
            map->owners[slot]--;
    free(map->shards[shard].addresses);
    map->count--;
    memmove(&map->shards[shard], &map->shards[shard + 1],
            (map->count - shard) * sizeof *map->shards);
    end_drains_unless_one_is_active(map);
    map->serial++;
}

bool map_add_node(struct map *map, size_t shard, const char *address)
{
    char *longer;
    char *list = map->shards[shard].addresses;
    if (asprintf(&longer, "%s%s%s", list, *list ? "," : "", address) < 0)
        return false;
    free(list);
    map->shards[shard].addresses = longer;
    map->serial++;
    return true;
}

void map_remove_node(struct map *map, struct bytes address)
{
    size_t shard = map_find_node(map, address);
    if (shard == NO_SHARD)
        return;
    char *list = map->shards[shard].addresses;
    char *start = shard_find_address(&map->shards[shard], address);
    const char *rest = start + address.size;
    if (*rest == ',')
        rest++;
    else if (start > list)
        start--;
    memmove(start, rest, strlen(rest) + 1);
    map->serial++;
}

static void renew_serials(struct map *map)
{
    map->shards[map->owners[map->move.slots.first]].serial = ++map->serial;
    map->shards[map->move.other].serial = ++map->serial;
}

void map_begin_move(struct map *map, struct slot_range slots, size_t destination)
{
    map->move = (struct move){MOVE_COPYING, slots, destination};
    renew_serials(map);
}

void map_end_copying(struct map *map, bool hands_over)
{
    struct move *move = &map->move;
    size_t source = map->owners[move->slots.first];
    uint32_t count = move->slots.end - move->slots.first;
    move->phase = MOVE_PURGING;
    renew_serials(map);
    if (!hands_over)
        return;
    memset(map->owners + move->slots.first, (int)move->other, count);
    map->shards[move->other].slot_count += count;
    map->shards[source].slot_count -= count;
    move->other = source;
}
