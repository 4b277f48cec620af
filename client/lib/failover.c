#include "client/lib/failover.h"

#include <poll.h>
#include <stdio.h>
#include <stdlib.h>

#include "client/lib/silence.h"
#include "proto/address.h"

enum {
    ADDRESSES_MAX = 32,
    GREETING_MS = 1500, /* For a node to show that it runs. */
};

/* Numbered as in the protocol. */
enum effect {
    EFFECT_NONE,  /* It may be sent again whether it has run or not, */
    EFFECT_WRITE, /* only if it has not, */
    EFFECT_TIED,  /* or never: it belongs to an upload or a download on its connection. */
};

/* About a request that has no reply yet. Its frame is in the client's `frames`. */
struct note {
    size_t frame_bytes; /* 0 if it is tied. */
    enum effect effect;
};

struct failover {
    size_t count, current;
    char addresses[ADDRESSES_MAX][CLIENT_ADDRESS_BYTES];
    struct silence silences[ADDRESSES_MAX];
};

static void forget_requests(rankd_client *client)
{
    buffer_free(&client->notes);
    buffer_free(&client->frames);
}

static uint32_t greeting_ms(const rankd_client *client)
{
    return client->timeout_ms < GREETING_MS ? client->timeout_ms : GREETING_MS;
}

static bool gives_up(const rankd_client *client)
{
    return client->gives_up && client->gives_up(client->gives_up_context);
}

/* A node that is stopping refuses connections, and still answers what it has taken. */
static bool still_runs(rankd_client *client, uint64_t deadline_ms)
{
    Rankd__Empty empty = RANKD__EMPTY__INIT;
    if (gives_up(client))
        return false;
    rankd_client *probe = client_now_ms() + GREETING_MS < deadline_ms ? rankd_client_new() : NULL;
    if (!probe)
        return true;
    probe->tls = client->tls;
    rankd_client_set_token(probe, client->token);
    rankd_status status = client_connect_to(probe, client->address, GREETING_MS);
    status = status ? status : client_put_and_take(probe, REQUEST(PING, ping, &empty), GREETING_MS);
    bool runs = status != RANKD_TIMEOUT && !probe->is_unreachable;
    client_disconnect(probe);
    decoder_clear(&probe->decoder);
    explicit_bzero(probe->token, sizeof probe->token);
    free(probe);
    return runs;
}

/* Any reply also shows that the node has taken the connection, so that it will say goodbye. */
static rankd_status greet(rankd_client *client, size_t place, bool wants_ready)
{
    Rankd__Empty empty = RANKD__EMPTY__INIT;
    rankd_status status =
        client_connect_to(client, client->failover->addresses[place], greeting_ms(client));
    if (status == RANKD_OK)
        status = client_put_and_take(
            client, wants_ready ? REQUEST(READY, ready, &empty) : REQUEST(PING, ping, &empty),
            greeting_ms(client));
    if (status == RANKD_TIMEOUT)
        silence_note_timeout(&client->failover->silences[place], client_now_ms());
    else
        client->failover->silences[place] = (struct silence){0};
    if (status != RANKD_OK && status != RANKD_UNSUPPORTED) {
        client_disconnect(client);
        return status;
    }
    client->failover->current = place;
    client->still_runs = still_runs;
    return RANKD_OK;
}

/* Gives all places, from the one after the current one on, with those of silent nodes last. */
static void put_in_order(const struct failover *failover, size_t places[ADDRESSES_MAX])
{
    size_t silent[ADDRESSES_MAX];
    size_t count = 0, silent_count = 0;
    for (size_t step = 1; step <= failover->count; step++) {
        size_t place = (failover->current + step) % failover->count;
        if (silence_holds(&failover->silences[place], client_now_ms()))
            silent[silent_count++] = place;
        else
            places[count++] = place;
    }
    memcpy(places + count, silent, silent_count * sizeof *silent);
}

/* Takes the next node that is ready, or else the next that answers at all. */
static rankd_status move_on(rankd_client *client)
{
    const struct failover *failover = client->failover;
    size_t answering = failover->count;
    rankd_status status = RANKD_IO;
    size_t places[ADDRESSES_MAX] = {0};
    put_in_order(failover, places);
    for (size_t i = 0; i < failover->count; i++) {
        size_t place = places[i];
        status = greet(client, place, !client->reads_stale);
        if (status == RANKD_OK || status == RANKD_AUTH || status == RANKD_NO_MEMORY)
            return status;
        if (status == RANKD_UNAVAILABLE && answering == failover->count)
            answering = place;
    }
    if (answering < failover->count)
        return greet(client, answering, false);
    return CLIENT_FAIL(client, status, "no server can be used: %.900s", client->error);
}

rankd_status failover_reconnect(rankd_client *client)
{
    if (!client->failover)
        return RANKD_OK;
    forget_requests(client);
    return move_on(client);
}

static rankd_status read_list(rankd_client *client, struct failover *failover, const char *list)
{
    for (const char *at = list;; at++) {
        at += strspn(at, " ");
        size_t size = strcspn(at, ",");
        if (failover->count == ADDRESSES_MAX || size >= CLIENT_ADDRESS_BYTES)
            return CLIENT_FAIL(client, RANKD_INVALID,
                               "a client takes up to %d addresses of %d bytes", ADDRESSES_MAX,
                               CLIENT_ADDRESS_BYTES - 1);
        char *address = memcpy(failover->addresses[failover->count++], at, size);
        rankd_status status = client_check_address(client, address);
        at += size;
        if (status != RANKD_OK || *at == '\0')
            return status;
    }
}

static void add_home(struct failover *failover, const struct failover *home,
                     const char *home_address)
{
    size_t count = home ? home->count : home_address != NULL;
    for (size_t i = 0; i < count && failover->count < ADDRESSES_MAX; i++) {
        size_t place = home ? (home->current + i) % count : 0;
        if (home)
            failover->silences[failover->count] = home->silences[place];
        snprintf(failover->addresses[failover->count++], CLIENT_ADDRESS_BYTES, "%s",
                 home ? home->addresses[place] : home_address);
    }
}

rankd_status failover_connect(rankd_client *client, const char *list, const struct failover *home,
                              const char *home_address)
{
    struct failover *failover = calloc(1, sizeof *failover);
    rankd_status status = failover ? read_list(client, failover, list) : client_no_memory(client);
    if (!failover || status != RANKD_OK) {
        free(failover);
        return status;
    }
    add_home(failover, home, home_address);
    failover->current = failover->count - 1;
    client->failover = failover;
    return move_on(client);
}

/* A socket's path may have commas of its own. */
static bool is_list(const char *text)
{
    return address_socket_path(text) ? strstr(text, ",unix:") != NULL : strchr(text, ',') != NULL;
}

void failover_forget(rankd_client *client)
{
    client_disconnect(client);
    forget_requests(client);
    free(client->failover);
    client->failover = NULL;
}

rankd_status failover_connect_as_given(rankd_client *client, const char *address)
{
    address = address ? address : ADDRESS_DEFAULT;
    return is_list(address) ? failover_connect(client, address, NULL, NULL)
                            : client_connect_to(client, address, client->timeout_ms);
}

/* An upload's first chunk changes nothing that anyone sees, unless it is the last too. */
static enum effect effect_of(const Rankd__Request *request)
{
    switch (request->command_case) {
    case RANKD__REQUEST__COMMAND_QUERY:
    case RANKD__REQUEST__COMMAND_PING:
    case RANKD__REQUEST__COMMAND_STAT:
    case RANKD__REQUEST__COMMAND_LIST:
    case RANKD__REQUEST__COMMAND_EXPORT_VECTOR:
    case RANKD__REQUEST__COMMAND_EXPORT_RANGE:
    case RANKD__REQUEST__COMMAND_BACKUP:
    case RANKD__REQUEST__COMMAND_VERIFY:
    case RANKD__REQUEST__COMMAND_INFO:
    case RANKD__REQUEST__COMMAND_ONES:
    case RANKD__REQUEST__COMMAND_POSITIONS:
    case RANKD__REQUEST__COMMAND_CLUSTER_STATUS:
    case RANKD__REQUEST__COMMAND_CLUSTER_VERIFY:
    case RANKD__REQUEST__COMMAND_CLUSTER_MAP:
    case RANKD__REQUEST__COMMAND_CLUSTER_REBALANCE:
    case RANKD__REQUEST__COMMAND_CLUSTER_DRAIN:
        return EFFECT_NONE;
    case RANKD__REQUEST__COMMAND_FORWARD:
        return (enum effect)request->forward->effect;
    case RANKD__REQUEST__COMMAND_BUILD:
        return request->build->more ? EFFECT_NONE : EFFECT_WRITE;
    case RANKD__REQUEST__COMMAND_APPEND:
        return request->append->more ? EFFECT_NONE : EFFECT_WRITE;
    case RANKD__REQUEST__COMMAND_FEED:
    case RANKD__REQUEST__COMMAND_NEXT:
    case RANKD__REQUEST__COMMAND_ABORT:
        return EFFECT_TIED;
    default:
        return EFFECT_WRITE;
    }
}

bool failover_is_tied(const Rankd__Request *request)
{
    return effect_of(request) == EFFECT_TIED;
}

/* With no reply due, anything to read means that the node has gone. */
static bool is_left_idle(const rankd_client *client)
{
    return rankd_client_connected(client) && client->sent == client->received &&
           (buffer_size(&client->in) > 0 ||
            poll(&(struct pollfd){client->channel.fd, POLLIN, 0}, 1, 0) > 0);
}

rankd_status failover_put(rankd_client *client, Rankd__Request *request)
{
    /* A pipeline whose connection was closed leaves its notes behind, and the client may since have
     * changed to another shard's connection without connecting anew. */
    if (client->sent == client->received && buffer_size(&client->notes) > 0)
        forget_requests(client);
    struct note note = {0, effect_of(request)};
    rankd_status status =
        note.effect == EFFECT_WRITE && is_left_idle(client) ? failover_reconnect(client) : RANKD_OK;
    size_t before = buffer_size(&client->out);
    status = status ? status : client_put(client, request);
    if (status != RANKD_OK)
        return status;
    if (note.effect != EFFECT_TIED)
        note.frame_bytes = buffer_size(&client->out) - before;
    return buffer_append(&client->frames, buffer_bytes(&client->out) + before, note.frame_bytes) &&
                   buffer_append(&client->notes, &note, sizeof note)
               ? RANKD_OK
               : client_no_memory(client);
}

/* A refusal says that its own request has not run. A *goodbye*, with which a node that stops closes
 * the connection, says so of all. */
static bool may_repeat(const rankd_client *client, rankd_status status)
{
    const struct note *notes = (const struct note *)buffer_bytes(&client->notes);
    size_t count = buffer_size(&client->notes) / sizeof *notes;
    size_t not_run = 0; /* The first so many. */
    if (status == RANKD_UNAVAILABLE)
        not_run = rankd_client_connected(client) ? 1 : count;
    bool may = count > 0 && (status == RANKD_UNAVAILABLE || status == RANKD_IO);
    for (size_t i = 0; may && i < count; i++)
        may = notes[i].effect == EFFECT_NONE || (notes[i].effect == EFFECT_WRITE && i < not_run);
    return may && !gives_up(client);
}

/* The requests keep their ids. After a failure, the error is still the first one. */
static bool repeat_elsewhere(rankd_client *client, uint64_t sent, uint64_t received)
{
    const struct buffer *frames = &client->frames;
    char error[sizeof client->error];
    memcpy(error, client->error, sizeof error);
    bool has_moved = move_on(client) == RANKD_OK &&
                     buffer_append(&client->out, buffer_bytes(frames), buffer_size(frames));
    memcpy(client->error, error, sizeof error);
    if (!has_moved) {
        client_disconnect(client);
        return false;
    }
    client->sent = sent;
    client->received = received;
    return true;
}

rankd_status failover_take(rankd_client *client, uint32_t timeout_ms,
                           Rankd__Response__ResultCase expected, Rankd__Response **response)
{
    const struct failover *failover = client->failover;
    uint64_t sent = client->sent;
    uint64_t received = client->received;
    rankd_status status = client_take(client, timeout_ms, expected, response);
    for (size_t moves = 0; status != RANKD_OK && moves < failover->count; moves++) {
        if (!may_repeat(client, status) || !repeat_elsewhere(client, sent, received))
            break;
        status = client_take(client, timeout_ms, expected, response);
    }
    if (!rankd_client_connected(client)) {
        forget_requests(client);
        return status;
    }
    buffer_consume(&client->frames,
                   ((const struct note *)buffer_bytes(&client->notes))->frame_bytes);
    buffer_consume(&client->notes, sizeof(struct note));
    return status;
}
