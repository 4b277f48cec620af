#include "server/net/transfer.h"

#include <sys/socket.h>

#include "server/log.h"
#include "server/net/frames.h"
#include "server/net/memory.h"
#include "server/net/patience.h"

#define FULL_TURN_NS (8 * MILLISECOND_NS)
#define BUSY_TURN_NS (MILLISECOND_NS / 4)

enum {
    SMALL_WORK_BYTES = 2048,       /* Of frames. */
    RECEIVE_BYTES_MAX = 256 << 10, /* Of a large frame, before others have had a turn. */
    TLS_HANDSHAKE_BYTE = 22,
};

static bool is_busy(const struct connections *group)
{
    return !TAILQ_EMPTY(&group->turn_waiters) ||
           clock_tick_ns() > uv_now(group->uv) * MILLISECOND_NS + TRANSFER_BUSY_NS;
}

uint64_t transfer_turn_ns(const struct connections *group)
{
    return is_busy(group) ? BUSY_TURN_NS : FULL_TURN_NS;
}

static bool is_lost(enum channel_status status)
{
    return status == CHANNEL_FAILED || status == CHANNEL_ENDED;
}

bool transfer_shake_hands(struct connection *connection)
{
    struct channel *channel = &connection->channel;
    uint8_t first;
    if (!channel->tls) {
        if (recv(channel->fd, &first, 1, MSG_PEEK) == 1 && first != TLS_HANDSHAKE_BYTE) {
            connection->handshaking = false;
            session_end(&connection->session, &(struct fault){FAULT_AUTH, "this server needs TLS"});
            return true;
        }
        if (!tls_accept(connection->group->network->tls, channel))
            return false;
    }
    enum channel_status status = channel_handshake(channel);
    connection->handshaking = status != CHANNEL_OK;
    connection->read_wants_write = status == CHANNEL_WANTS_WRITE;
    if (status == CHANNEL_FAILED)
        log_line(LEVEL_DEBUG, "a TLS handshake failed: %s", channel->failure);
    return !is_lost(status);
}

bool transfer_send(struct connection *connection)
{
    struct buffer *out = &connection->session.out;
    enum channel_status status = CHANNEL_OK;
    while (status == CHANNEL_OK && buffer_size(out) > 0) {
        size_t moved;
        status = channel_write(&connection->channel, buffer_bytes(out), buffer_size(out), &moved);
        buffer_consume(out, moved);
        connection->session.piles_replies =
            connection->session.piles_replies && buffer_size(out) > 0;
        if (buffer_size(out) == 0)
            patience_renew(connection);
        else
            patience_note_bytes(connection, moved);
    }
    return !is_lost(status);
}

static struct bytes unserved(const struct connection *connection)
{
    return (struct bytes){buffer_bytes(&connection->in), buffer_size(&connection->in)};
}

static size_t next_frame_bytes(const struct connection *connection)
{
    return buffer_size(&connection->in) > 0
               ? frames_next_bytes(&connection->session, unserved(connection))
               : 0;
}

static bool has_whole_frame(const struct connection *connection)
{
    size_t frame_bytes = next_frame_bytes(connection);
    return frame_bytes > 0 && frame_bytes <= buffer_size(&connection->in);
}

bool transfer_is_drained(const struct connection *connection)
{
    const struct connections *group = connection->group;
    return group->draining && !(clock_tick_ns() < group->grace_ends_ns &&
                                session_is_in_transfer(&connection->session));
}

static bool takes_requests(const struct connection *connection)
{
    return !transfer_is_drained(connection) && session_takes_more(&connection->session);
}

bool transfer_can_serve(const struct connection *connection)
{
    return has_whole_frame(connection) && takes_requests(connection);
}

bool transfer_wants_input(const struct connection *connection)
{
    if (connection->peer_done)
        return false;
    return connection->lingering || (takes_requests(connection) && !has_whole_frame(connection) &&
                                     !memory_is_awaited_by(connection));
}

/* Returns the bytes that it has used. */
static size_t serve(struct connection *connection, struct bytes received, bool own_turn)
{
    bool may_take_long = own_turn || !is_busy(connection->group);
    connection->sends_much = received.size > SMALL_WORK_BYTES;
    if (!may_take_long && connection->sends_much)
        return 0;
    size_t used = frames_serve(&connection->session, connection->group->parsers[connection->wire],
                               received, may_take_long ? FULL_TURN_NS : BUSY_TURN_NS);
    if (used > 0) {
        memory_end_reservation(connection);
        patience_note_bytes(connection, used);
        patience_renew(connection);
    }
    return used;
}

void transfer_serve(struct connection *connection, bool own_turn)
{
    if (transfer_can_serve(connection))
        buffer_consume(&connection->in, serve(connection, unserved(connection), own_turn));
}

/* *moved is 0 if nothing has come. */
static bool read_into(struct connection *connection, uint8_t *room, size_t size, size_t *moved)
{
    enum channel_status status = channel_read(&connection->channel, room, size, moved);
    connection->read_wants_write = status == CHANNEL_WANTS_WRITE;
    connection->peer_done = status == CHANNEL_ENDED;
    if (*moved > 0)
        session_note_input(&connection->session);
    return status != CHANNEL_FAILED;
}

/* Reads into the loop's scratch. Whole frames are served from there, and only the rest is kept. */
static bool receive_any(struct connection *connection, bool own_turn)
{
    struct connections *group = connection->group;
    size_t moved;
    if (!read_into(connection, group->scratch, memory_read_bytes(group), &moved))
        return false;
    if (moved == 0 || connection->lingering)
        return true;
    if (buffer_size(&connection->in) > 0) {
        patience_note_bytes(connection, moved);
        if (!buffer_append(&connection->in, group->scratch, moved))
            return false;
        transfer_serve(connection, own_turn);
        return true;
    }
    patience_renew(connection);
    size_t used = serve(connection, (struct bytes){group->scratch, moved}, own_turn);
    return buffer_append(&connection->in, group->scratch + used, moved - used);
}

/* Reads the frame for which room is reserved straight into its place. */
static bool receive_reserved(struct connection *connection, bool own_turn)
{
    struct buffer *in = &connection->in;
    size_t moved = 1;
    for (size_t total = 0;
         moved > 0 && total < RECEIVE_BYTES_MAX && buffer_size(in) < connection->reserved_bytes;
         total += moved) {
        size_t room_bytes = connection->reserved_bytes - buffer_size(in) + READ_BYTES_MIN;
        uint8_t *room = buffer_reserve(in, room_bytes);
        if (!room || !read_into(connection, room, min64(room_bytes, RECEIVE_BYTES_MAX), &moved))
            return false;
        in->end += moved;
        patience_note_bytes(connection, moved);
    }
    transfer_serve(connection, own_turn);
    return true;
}

bool transfer_reads_in_own_turn(const struct connection *connection)
{
    return connection->sends_much && is_busy(connection->group) && transfer_wants_input(connection);
}

bool transfer_receive(struct connection *connection, bool own_turn)
{
    if (!transfer_wants_input(connection))
        return true;
    size_t frame_bytes = next_frame_bytes(connection);
    if (frame_bytes <= READ_BYTES_MIN)
        return receive_any(connection, own_turn);
    bool has_room = connection->reserved_bytes >= frame_bytes ||
                    memory_reserve_or_wait(connection, frame_bytes);
    return !has_room || receive_reserved(connection, own_turn);
}
