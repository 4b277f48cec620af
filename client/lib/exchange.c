/* Sends requests and takes replies on one connection, within a deadline and without trusting the
 * server. */
#include <errno.h>
#include <limits.h>
#include <poll.h>
#include <sys/socket.h>
#include <time.h>

#include "client/lib/exchange.h"

#define READ_BYTES (64 << 10)
#define SILENCE_MS 1000 /* Before each check whether the server still runs. */

uint64_t client_now_ms(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC_COARSE, &now);
    return (uint64_t)now.tv_sec * 1000 + (uint64_t)now.tv_nsec / 1000000;
}

static rankd_status timed_out(rankd_client *client)
{
    return CLIENT_FAIL(client, RANKD_TIMEOUT, "%s did not answer in time", client->address);
}

rankd_status client_wait(rankd_client *client, short events, uint64_t deadline_ms)
{
    struct pollfd socket = {client->channel.fd, events, 0};
    uint64_t slice_ms = client->still_runs ? SILENCE_MS : INT_MAX;
    for (uint64_t now_ms = client_now_ms(); now_ms <= deadline_ms; now_ms = client_now_ms()) {
        uint64_t left_ms = deadline_ms - now_ms + 1;
        int ready = poll(&socket, 1, (int)(left_ms < slice_ms ? left_ms : slice_ms));
        if (ready > 0)
            return RANKD_OK;
        if (ready == 0 && left_ms > slice_ms && client->still_runs &&
            !client->still_runs(client, deadline_ms) && poll(&socket, 1, 0) == 0) {
            client->went_silent = true;
            shutdown(socket.fd, SHUT_RDWR); /* The caller then finds it lost. */
        }
        if (ready < 0 && errno != EINTR)
            return CLIENT_FAIL(client, RANKD_IO, "cannot wait for %s: %s", client->address,
                               strerror(errno));
    }
    return timed_out(client);
}

rankd_status client_check_connected(rankd_client *client)
{
    return rankd_client_connected(client)
               ? RANKD_OK
               : CLIENT_FAIL(client, RANKD_IO, "the client is not connected");
}

static size_t frame_bytes_max(const rankd_client *client)
{
    return client->is_node ? NODE_FRAME_BYTES_MAX : FRAME_BYTES_MAX;
}

rankd_status client_put(rankd_client *client, Rankd__Request *request)
{
    rankd_status status = client_check_connected(client);
    if (status != RANKD_OK)
        return status;
    size_t before = buffer_size(&client->out);
    request->id = client->sent + 1;
    request->from_node = client->is_node;
    if (!frame_put(&client->out, &request->base))
        return client_no_memory(client);
    size_t added = buffer_size(&client->out) - before;
    if (added > FRAME_HEADER_BYTES + frame_bytes_max(client)) {
        client->out.end -= added;
        return CLIENT_FAIL(client, RANKD_LIMIT, "a request has at most %d bytes", FRAME_BYTES_MAX);
    }
    client->sent++;
    return RANKD_OK;
}

/* Reads once. *outcome tells whether that brought anything. */
static rankd_status read_some(rankd_client *client, enum channel_status *outcome)
{
    size_t moved;
    uint8_t *room = buffer_reserve(&client->in, READ_BYTES);
    if (!room)
        return client_no_memory(client);
    *outcome = channel_read(&client->channel, room, READ_BYTES, &moved);
    client->in.end += moved;
    return RANKD_OK;
}

static bool is_lost(enum channel_status outcome)
{
    return outcome == CHANNEL_ENDED || outcome == CHANNEL_FAILED;
}

rankd_status client_flush(rankd_client *client, uint32_t timeout_ms)
{
    struct buffer *out = &client->out;
    uint64_t deadline_ms = 0;
    rankd_status status = client_check_connected(client);
    while (status == RANKD_OK && buffer_size(out) > 0) {
        size_t moved;
        enum channel_status outcome =
            channel_write(&client->channel, buffer_bytes(out), buffer_size(out), &moved);
        buffer_consume(out, moved);
        if (outcome == CHANNEL_OK)
            continue;
        /* The server reads no more while its replies are unread, so take those meanwhile. */
        size_t due_bytes =
            (client->sent - client->received) *
            (client->upload ? READ_BYTES : FRAME_HEADER_BYTES + frame_bytes_max(client));
        if (buffer_size(&client->in) > due_bytes)
            return client_bad_reply(client);
        deadline_ms = deadline_ms ? deadline_ms : client_now_ms() + timeout_ms;
        if (!is_lost(outcome))
            status = client_wait(client, outcome == CHANNEL_WANTS_READ ? POLLIN : POLLIN | POLLOUT,
                                 deadline_ms);
        if (status == RANKD_OK && !is_lost(outcome))
            status = read_some(client, &outcome);
        if (is_lost(outcome)) /* The next receive finds out, and may find the server's reason. */
            buffer_consume(out, buffer_size(out));
    }
    return status;
}

static rankd_status connection_lost(rankd_client *client, enum channel_status outcome)
{
    const char *cause = outcome == CHANNEL_FAILED ? client->channel.failure : "it was closed";
    if (client->went_silent)
        cause = "it has stopped answering";
    return CLIENT_FAIL(client, RANKD_IO, "lost the connection to %s: %s", client->address, cause);
}

static rankd_status read_frame(rankd_client *client, uint32_t timeout_ms)
{
    const struct buffer *in = &client->in;
    uint64_t deadline_ms = 0;
    for (;;) {
        size_t size = buffer_size(in) >= FRAME_HEADER_BYTES ? frame_size(buffer_bytes(in)) : 0;
        if (size > frame_bytes_max(client))
            return CLIENT_FAIL(client, RANKD_PROTOCOL, "%s does not speak the rankd protocol",
                               client->address);
        if (buffer_size(in) >= FRAME_HEADER_BYTES + size)
            return RANKD_OK;
        enum channel_status outcome = CHANNEL_OK;
        rankd_status status = read_some(client, &outcome);
        if (status == RANKD_OK && is_lost(outcome))
            return connection_lost(client, outcome);
        if (status == RANKD_OK && outcome != CHANNEL_OK) {
            deadline_ms = deadline_ms ? deadline_ms : client_now_ms() + timeout_ms;
            status =
                client_wait(client, outcome == CHANNEL_WANTS_READ ? POLLIN : POLLOUT, deadline_ms);
        }
        if (status != RANKD_OK)
            return status;
    }
}

static rankd_status take_error(rankd_client *client, const Rankd__Response *response)
{
    int code = (int)response->error->code;
    if (code == RANKD__ERROR__CODE__TIMEOUT)
        return timed_out(client);
    rankd_status status =
        code > RANKD_OK && code <= RANKD_CROSS_SHARD ? (rankd_status)code : RANKD_SYSTEM;
    client_set_error(client, status, "%s", response->error->message);
    if (response->id == 0 || status == RANKD_AUTH)
        client_disconnect(client);
    return status;
}

/* Counts the reply, and holds it against the oldest request. */
static rankd_status take_response(rankd_client *client, const Rankd__Response *response,
                                  Rankd__Response__ResultCase expected)
{
    Rankd__Response__ResultCase given = response->result_case;
    bool in_turn = response->id == ++client->received;
    if (response->map_serial != 0)
        client->map_serial = response->map_serial;
    if (given == RANKD__RESPONSE__RESULT_ERROR && (in_turn || response->id == 0))
        return take_error(client, response);
    if (given == RANKD__RESPONSE__RESULT_IN_DOUBT && in_turn)
        return CLIENT_FAIL(client, RANKD_IO, "%s", response->in_doubt->message);
    bool fits = given == expected || (expected == RANKD__RESPONSE__RESULT_FORWARDED &&
                                      given == RANKD__RESPONSE__RESULT_DONE);
    return in_turn && fits ? RANKD_OK : client_bad_reply(client);
}

rankd_status client_take(rankd_client *client, uint32_t timeout_ms,
                         Rankd__Response__ResultCase expected, Rankd__Response **response)
{
    rankd_status status = client_flush(client, timeout_ms);
    status = status ? status : read_frame(client, timeout_ms);
    if (status != RANKD_OK)
        return status;
    const uint8_t *frame = buffer_bytes(&client->in);
    *response = frame_decode(&client->decoder, &rankd__response__descriptor,
                             frame + FRAME_HEADER_BYTES, frame_size(frame));
    buffer_consume(&client->in, FRAME_HEADER_BYTES + frame_size(frame));
    if (!*response)
        return client->decoder.exhausted ? client_no_memory(client) : client_bad_reply(client);
    return take_response(client, *response, expected);
}

rankd_status client_put_and_take(rankd_client *client, Rankd__Request *request, uint32_t timeout_ms)
{
    Rankd__Response *response;
    rankd_status status = client_put(client, request);
    return status ? status
                  : client_take(client, timeout_ms, RANKD__RESPONSE__RESULT_DONE, &response);
}
