#include "client/lib/routes.h"

#include <stdlib.h>

#include "client/lib/failover.h"
#include "proto/address.h"
#include "storage/base/slot.h"

enum {
    SHARDS_MAX = 256,
    LEARNS_AFTER_MS = 100,        /* At the soonest, while the map keeps changing. */
    TRIES_AGAIN_AFTER_MS = 30000, /* To reach a shard directly. */
};

/* A connection while it is not the client's. */
struct line {
    struct channel channel;
    struct failover *failover;
    struct buffer in;
    uint64_t sent;
    bool (*still_runs)(rankd_client *client, uint64_t deadline_ms);
    char address[CLIENT_ADDRESS_BYTES];

    char *shard_addresses; /* NULL if its requests go home. */
};

struct routes {
    uint64_t serial, learnt_ms;
    struct line *current; /* Its fields are the client's meanwhile. */
    struct line home;
    size_t count;
    struct line lines[SHARDS_MAX];
    uint8_t owners[SLOTS];
};

static void switch_to(rankd_client *client, struct line *line)
{
    struct line *old = client->routes->current;
    *old =
        (struct line){client->channel, client->failover,   client->in,
                      client->sent,    client->still_runs, .shard_addresses = old->shard_addresses};
    memcpy(old->address, client->address, sizeof old->address);
    client->channel = line->channel;
    client->failover = line->failover;
    client->in = line->in;
    client->sent = client->received = line->sent;
    client->still_runs = line->still_runs;
    memcpy(client->address, line->address, sizeof client->address);
    client->routes->current = line;
}

/* Leaves the client at home. */
static void close_line(rankd_client *client, struct line *line)
{
    switch_to(client, line);
    failover_forget(client);
    switch_to(client, &client->routes->home);
    free(line->shard_addresses);
    line->shard_addresses = NULL;
}

void routes_forget(rankd_client *client)
{
    struct routes *routes = client->routes;
    client->map_serial = 0;
    if (!routes)
        return;
    client_disconnect(client); /* Replies may be due on it. */
    for (size_t i = 0; i < routes->count; i++)
        close_line(client, &routes->lines[i]);
    free(routes);
    client->routes = NULL;
}

bool routes_map_is_sound(const Rankd__Map *map)
{
    bool is_sound = map->n_shards <= SHARDS_MAX && map->owners.len == SLOTS;
    for (size_t slot = 0; is_sound && slot < SLOTS; slot++)
        is_sound = map->owners.data[slot] < map->n_shards;
    return is_sound;
}

static bool is_among(const char *address, const char *list)
{
    size_t size = strlen(address);
    for (const char *at = list; size > 0 && (at = strstr(at, address)) != NULL; at++)
        if ((at == list || at[-1] == ',') && (at[size] == ',' || at[size] == '\0'))
            return true;
    return false;
}

/* A line stays open if its shard has the same nodes. With `retries`, one that has fallen back to
 * home's addresses is closed all the same, so that it tries the shard's again. */
static void take_map(rankd_client *client, const Rankd__Map *map, bool retries)
{
    struct routes *routes = client->routes;
    switch_to(client, &routes->home);
    for (size_t i = 0; i < SHARDS_MAX && (i < routes->count || i < map->n_shards); i++) {
        struct line *line = &routes->lines[i];
        const char *addresses = i < map->n_shards ? map->shards[i]->addresses : "";
        if (i >= routes->count)
            *line = (struct line){.channel.fd = -1};
        if (line->shard_addresses && strcmp(line->shard_addresses, addresses) == 0 &&
            (!retries || is_among(line->address, addresses)))
            continue;
        close_line(client, line);
        if (*addresses && !is_among(client->address, addresses))
            line->shard_addresses = strdup(addresses);
    }
    routes->count = map->n_shards;
    memcpy(routes->owners, map->owners.data, SLOTS);
}

static void learn(rankd_client *client)
{
    Rankd__Empty empty = RANKD__EMPTY__INIT;
    Rankd__Request *request = REQUEST(CLUSTER_MAP, cluster_map, &empty);
    Rankd__Response *response;
    struct routes *routes = client->routes ? client->routes : calloc(1, sizeof *routes);
    if (!routes)
        return;
    if (!client->routes)
        routes->current = &routes->home;
    client->routes = routes;
    bool retries = client->map_serial == routes->serial;
    routes->serial = client->map_serial;
    routes->learnt_ms = client_now_ms();
    request->stale = true;
    if (client_put(client, request) == RANKD_OK &&
        client_take(client, client->timeout_ms, RANKD__RESPONSE__RESULT_MAP, &response) ==
            RANKD_OK &&
        routes_map_is_sound(response->map))
        take_map(client, response->map, retries);
    client->map_serial = 0;
}

static bool should_learn(const rankd_client *client)
{
    const struct routes *routes = client->routes;
    if (client->map_serial == 0)
        return false;
    if (!routes)
        return true;
    return client_now_ms() - routes->learnt_ms >=
           (client->map_serial == routes->serial ? TRIES_AGAIN_AFTER_MS : LEARNS_AFTER_MS);
}

static ProtobufCBinaryData first_name_of(const Rankd__Expression *expression)
{
    return expression && expression->n_names > 0 ? expression->names[0] : client_bytes(NULL);
}

/* The first, or for what is stored from others, the destination. Empty if it has none. */
static ProtobufCBinaryData name_of(const Rankd__Request *request)
{
    switch (request->command_case) {
    case RANKD__REQUEST__COMMAND_QUERY:
        return request->query->name;
    case RANKD__REQUEST__COMMAND_BUILD:
        return request->build->name;
    case RANKD__REQUEST__COMMAND_APPEND:
        return request->append->name;
    case RANKD__REQUEST__COMMAND_SET:
    case RANKD__REQUEST__COMMAND_CLEAR:
        return request->set->name; /* Cases with one type of message share its pointer. */
    case RANKD__REQUEST__COMMAND_COMBINE:
        return request->combine->name;
    case RANKD__REQUEST__COMMAND_RENAME:
        return request->rename->name;
    case RANKD__REQUEST__COMMAND_REMOVE:
    case RANKD__REQUEST__COMMAND_STAT:
    case RANKD__REQUEST__COMMAND_EXPORT_VECTOR:
    case RANKD__REQUEST__COMMAND_VERIFY:
        return request->stat->name;
    case RANKD__REQUEST__COMMAND_CHANGE:
        return request->change->n_items > 0 ? request->change->items[0]->name : client_bytes(NULL);
    case RANKD__REQUEST__COMMAND_ONES:
        return first_name_of(request->ones->n_expressions > 0 ? request->ones->expressions[0]
                                                              : NULL);
    case RANKD__REQUEST__COMMAND_POSITIONS:
        return first_name_of(request->positions->expression);
    case RANKD__REQUEST__COMMAND_DERIVE:
        return request->derive->name;
    case RANKD__REQUEST__COMMAND_EXPORT_RANGE:
        return request->export_range->name;
    case RANKD__REQUEST__COMMAND_EXPIRE:
        return request->expire->name;
    default:
        return client_bytes(NULL);
    }
}

/* The slot of a long name is left to the server. */
static struct line *line_for(rankd_client *client, const Rankd__Request *request)
{
    struct routes *routes = client->routes;
    ProtobufCBinaryData name = name_of(request);
    if (name.len == 0 || name.len > CLIENT_SHORT_NAME_BYTES_MAX || routes->count == 0 ||
        client->shard[0])
        return &routes->home;
    struct line *line = &routes->lines[routes->owners[slot_of_name(name.data, name.len)]];
    return line->shard_addresses ? line : &routes->home;
}

static bool connect_line(rankd_client *client, const struct line *line)
{
    const struct line *home = &client->routes->home;
    if (client->failover)
        return failover_reconnect(client) == RANKD_OK;
    return failover_connect(client, line->shard_addresses, home->failover, home->address) ==
           RANKD_OK;
}

/* A Unix socket has no TLS, so its client's token must not go anywhere else. */
void routes_choose(rankd_client *client, const Rankd__Request *request)
{
    if (client->keeps_line || client->sent != client->received || failover_is_tied(request) ||
        address_socket_path(client->address))
        return;
    if (should_learn(client))
        learn(client);
    struct routes *routes = client->routes;
    struct line *line = routes ? line_for(client, request) : NULL;
    if (line && line != routes->current)
        switch_to(client, line);
    if (!line || rankd_client_connected(client))
        return;
    if (line != &routes->home && !connect_line(client, line))
        close_line(client, line);
    if (!rankd_client_connected(client))
        failover_reconnect(client);
}
