/* The commands about a cluster's shards. */
#include <stdio.h>
#include <stdlib.h>

#include "client/lib/routes.h"

/* A map with all that it points to, in one allocation. */
struct kept_map {
    rankd_map map;
    uint8_t owners[RANKD_SLOTS];
    rankd_shard shards[]; /* And then their addresses. */
};

static rankd_status keep_map(rankd_client *client, const Rankd__Map *given,
                             const rankd_map **result)
{
    size_t size = sizeof(struct kept_map) + given->n_shards * sizeof(rankd_shard);
    for (size_t i = 0; i < given->n_shards; i++)
        size += strlen(given->shards[i]->addresses) + 1;
    struct kept_map *kept = calloc(1, size);
    if (!kept)
        return client_no_memory(client);
    char *text = (char *)(kept->shards + given->n_shards);
    for (size_t i = 0; i < given->n_shards; i++) {
        const Rankd__Map__Shard *shard = given->shards[i];
        size_t addresses_bytes = strlen(shard->addresses) + 1;
        kept->shards[i] = (rankd_shard){.serial = shard->serial,
                                        .addresses = text,
                                        .state = (unsigned)shard->state <= RANKD_SHARD_DRAINED
                                                     ? (rankd_shard_state)shard->state
                                                     : RANKD_SHARD_ACTIVE};
        COPY_TEXT(kept->shards[i].name, shard->name);
        text_copy(text, addresses_bytes, shard->addresses, addresses_bytes - 1);
        text += addresses_bytes;
    }
    memcpy(kept->owners, given->owners.data, RANKD_SLOTS);
    for (size_t slot = 0; slot < RANKD_SLOTS; slot++)
        kept->shards[kept->owners[slot]].slots++;
    kept->map = (rankd_map){given->serial,    kept->shards,      given->n_shards,    kept->owners,
                            given->is_moving, given->slots_left, given->moved_bytes, ""};
    COPY_TEXT(kept->map.problem, given->problem);
    free(client->map);
    *result = client->map = &kept->map;
    return RANKD_OK;
}

static rankd_status ask_map(rankd_client *client, Rankd__Request *request, const rankd_map **map)
{
    Rankd__Response *response;
    rankd_status status =
        client_call(client, request, client->timeout_ms, RANKD__RESPONSE__RESULT_MAP, &response);
    if (status != RANKD_OK)
        return status;
    return routes_map_is_sound(response->map) ? keep_map(client, response->map, map)
                                              : client_bad_reply(client);
}

rankd_status rankd_client_cluster_map(rankd_client *client, const rankd_map **map)
{
    Rankd__Empty empty = RANKD__EMPTY__INIT;
    return ask_map(client, REQUEST(CLUSTER_MAP, cluster_map, &empty), map);
}

rankd_status rankd_client_cluster_rebalance(rankd_client *client, const rankd_map **map)
{
    Rankd__Empty empty = RANKD__EMPTY__INIT;
    return ask_map(client, REQUEST(CLUSTER_REBALANCE, cluster_rebalance, &empty), map);
}

rankd_status rankd_client_cluster_drain(rankd_client *client, const char *shard,
                                        const rankd_map **map)
{
    Rankd__Name request = RANKD__NAME__INIT;
    request.name = client_bytes(shard);
    return ask_map(client, REQUEST(CLUSTER_DRAIN, cluster_drain, &request), map);
}

rankd_status rankd_client_use_shard(rankd_client *client, const char *shard, uint64_t serial)
{
    if (shard && (*shard == '\0' || strlen(shard) >= sizeof client->shard))
        return CLIENT_FAIL(client, RANKD_INVALID, "no shard can have that name");
    snprintf(client->shard, sizeof client->shard, "%s", shard ? shard : "");
    client->shard_serial = shard ? serial : 0;
    return RANKD_OK;
}
