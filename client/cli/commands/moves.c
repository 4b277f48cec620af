/* rankctl cluster rebalance and drain, which start the work and wait for it. */
#include <inttypes.h>
#include <poll.h>
#include <string.h>

#include "client/cli/commands/commands.h"
#include "client/cli/print.h"

#define POLL_MS 100
#define PATIENCE_NS UINT64_C(30000000000) /* While no node tells the map. */

struct watch {
    uint64_t serial; /* Of the map with which the work began. */
    uint32_t slots;
    uint64_t moved_bytes;
    char problem[sizeof((rankd_map){0}.problem)];
};

static void note(struct watch *watch, const rankd_map *map)
{
    if (map->slots_left > watch->slots)
        watch->slots = map->slots_left;
    if (map->moved_bytes > watch->moved_bytes)
        watch->moved_bytes = map->moved_bytes;
    if (map->problem[0] && strcmp(map->problem, watch->problem) != 0)
        complain("the moves wait: %s", map->problem);
    if (!map->problem[0] && watch->problem[0])
        complain("the moves wait no longer");
    memcpy(watch->problem, map->problem, sizeof watch->problem);
    char doing[64];
    snprintf(doing, sizeof doing, "moving %" PRIu32 " slots (%s so far)", watch->slots,
             size_text(watch->moved_bytes).text);
    progress_show(doing, watch->slots - map->slots_left, watch->slots);
}

static bool is_temporary(rankd_status status)
{
    return status == RANKD_UNAVAILABLE || status == RANKD_IO || status == RANKD_TIMEOUT;
}

static rankd_status await_end(const struct call *call, struct watch *watch, const rankd_map **map)
{
    uint64_t heard_ns = now_ns();
    note(watch, *map);
    while ((*map)->is_moving || (*map)->serial < watch->serial) {
        poll(NULL, 0, POLL_MS);
        rankd_status status = rankd_client_cluster_map(call->client, map);
        if (status == RANKD_OK)
            heard_ns = now_ns();
        else if (!is_temporary(status) || now_ns() - heard_ns >= PATIENCE_NS)
            return status;
        else if (!rankd_client_connected(call->client))
            rankd_client_connect(call->client, call_server(call));
        note(watch, *map);
    }
    return RANKD_OK;
}

static bool owns_slots(const rankd_map *map, const char *shard)
{
    for (size_t i = 0; i < map->shard_count; i++)
        if (strcmp(map->shards[i].name, shard) == 0)
            return map->shards[i].slots > 0;
    return false;
}

enum outcome command_moves(struct call *call, const char *drained)
{
    const rankd_map *map;
    rankd_client_read_stale(call->client, false);
    rankd_status status = drained ? rankd_client_cluster_drain(call->client, drained, &map)
                                  : rankd_client_cluster_rebalance(call->client, &map);
    if (status != RANKD_OK)
        return call_outcome(call, status);
    struct watch watch = {.serial = map->serial};
    enum outcome outcome = call_outcome(call, await_end(call, &watch, &map));
    progress_clear();
    if (outcome != OUTCOME_DONE) {
        complain("the cluster goes on with the moves; give the command again to wait for them");
        return outcome;
    }
    if (drained && owns_slots(map, drained)) {
        complain("the drain has ended early, since no other shard is left to take the slots");
        return OUTCOME_FAILED;
    }
    if (call->json)
        return print_json(
            json_pack("{s:b, s:I}", "ok", true, "moved_slots", (json_int_t)watch.slots));
    remark("moved %" PRIu32 " slots", watch.slots);
    return OUTCOME_DONE;
}
