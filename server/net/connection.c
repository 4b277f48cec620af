#include "server/net/connection.h"

#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

#include "server/log.h"

enum {
    IDLE_BUFFER_BYTES = 2048,   /* An empty buffer keeps this much at most. */
    HANDSHAKE_BYTES = 48 << 10, /* About what OpenSSL holds meanwhile. */
    PROGRESS_BYTES = 16 << 10,  /* Part of a frame counts as progress from this much on. */
    READS_A_TURN = 16,
    LINGER_MS = 2000,
    STRANGER_MS = 10000,
    TRANSFER_STALLS = 10, /* An upload or download may rest this many times longer. */
    TLS_HANDSHAKE_BYTE = 22,
};

static void account(struct connection *connection)
{
    size_t held = connection->in.capacity + connection->session.out.capacity +
                  (connection->handshaking && connection->channel.tls ? HANDSHAKE_BYTES : 0);
    connection->all->desk.held_bytes += held - connection->held_bytes;
    connection->held_bytes = held;
}

static void free_if_unused(struct connection *connection)
{
    struct connections *all = connection->all;
    if (!session_close(&connection->session) || !connection->poll_closed)
        return;
    *connection->link = connection->next;
    if (connection->next)
        connection->next->link = connection->link;
    free(connection);
    all->desk.service->connections--;
    if (!all->first)
        all->on_empty(all);
}

static void on_poll_closed(uv_handle_t *handle)
{
    struct connection *connection = handle->data;
    connection->poll_closed = true;
    free_if_unused(connection);
}

static void connection_close(struct connection *connection)
{
    if (connection->closing)
        return;
    connection->closing = true;
    uv_close((uv_handle_t *)&connection->poll, on_poll_closed);
    channel_close(&connection->channel);
    buffer_free(&connection->in);
    session_close(&connection->session);
    account(connection);
}

static void note_progress(struct connection *connection, size_t bytes)
{
    connection->trickle_bytes += bytes;
    if (connection->trickle_bytes < PROGRESS_BYTES)
        return;
    connection->trickle_bytes = 0;
    connection->progress_ms = uv_now(connection->all->loop);
}

/* False if the connection is lost. */
static bool send_replies(struct connection *connection)
{
    struct buffer *out = &connection->session.out;
    enum channel_status status = CHANNEL_OK;
    while (status == CHANNEL_OK && buffer_size(out) > 0) {
        size_t moved;
        status = channel_write(&connection->channel, buffer_bytes(out), buffer_size(out), &moved);
        buffer_consume(out, moved);
        note_progress(connection, buffer_size(out) ? moved : PROGRESS_BYTES);
    }
    return status != CHANNEL_FAILED && status != CHANNEL_ENDED;
}

/* Tells the peer why, if that can be done at once and in order, and closes. */
static void cut_off(struct connection *connection, const char *reason)
{
    struct session *session = &connection->session;
    if (connection->handshaking || session->jobs > 0 || session->state == SESSION_ENDED) {
        log_line(LEVEL_DEBUG, "closed a connection: %s", reason);
    } else {
        session_end(session, RANKD__ERROR__CODE__LIMIT, "%s", reason);
        send_replies(connection);
    }
    connection_close(connection);
}

/* Closes the connections that have held the most for the longest, until the rest fit. */
static void make_room(struct connections *all)
{
    uint64_t now_ms = uv_now(all->loop);
    while (all->desk.held_bytes > all->desk.held_bytes_max) {
        struct connection *worst = NULL;
        uint64_t worst_cost = 0;
        for (struct connection *other = all->first; other; other = other->next) {
            uint64_t cost = other->held_bytes * (now_ms - other->progress_ms + 1);
            if (other->held_bytes > (size_t)2 * IDLE_BUFFER_BYTES && cost > worst_cost) {
                worst = other;
                worst_cost = cost;
            }
        }
        if (!worst)
            return;
        cut_off(worst, SESSION_NO_ROOM);
    }
}

/* Serves what was left over, and then `size` new bytes from the scratch. */
static bool serve(struct connection *connection, size_t size)
{
    struct buffer *in = &connection->in;
    const uint8_t *scratch = connection->all->scratch;
    size_t used;
    bool kept;
    if (buffer_size(in) == 0) {
        used = session_consume(&connection->session, scratch, size);
        kept = buffer_append(in, scratch + used, size - used);
        note_progress(connection, size ? PROGRESS_BYTES : 0);
    } else {
        kept = buffer_append(in, scratch, size);
        used = session_consume(&connection->session, buffer_bytes(in), buffer_size(in));
        buffer_consume(in, used);
        note_progress(connection, used ? PROGRESS_BYTES : size);
    }
    return kept;
}

static bool wants_input(const struct connection *connection)
{
    if (connection->peer_done)
        return false;
    return connection->lingering ||
           (connection->session.state == SESSION_HUNGRY && !connection->all->draining);
}

static bool receive(struct connection *connection)
{
    struct connections *all = connection->all;
    for (size_t reads = 0; reads < READS_A_TURN && wants_input(connection); reads++) {
        size_t moved;
        enum channel_status status =
            channel_read(&connection->channel, all->scratch, sizeof all->scratch, &moved);
        connection->read_wants_write = status == CHANNEL_WANTS_WRITE;
        connection->peer_done = status == CHANNEL_ENDED;
        if (status != CHANNEL_OK)
            return status != CHANNEL_FAILED;
        if (!connection->lingering && !serve(connection, moved))
            return false;
        /* Only the rest of a large frame is worth another read before others have had a turn. */
        if (buffer_size(&connection->in) < sizeof all->scratch)
            break;
    }
    return true;
}

static bool shake_hands(struct connection *connection)
{
    struct channel *channel = &connection->channel;
    uint8_t first;
    if (!channel->tls) {
        if (recv(channel->fd, &first, 1, MSG_PEEK) == 1 && first != TLS_HANDSHAKE_BYTE) {
            connection->handshaking = false;
            session_end(&connection->session, RANKD__ERROR__CODE__AUTH, "this server needs TLS");
            return true;
        }
        if (!channel_start_tls(channel, connection->all->tls, true))
            return false;
    }
    enum channel_status status = channel_handshake(channel);
    connection->handshaking = status != CHANNEL_OK;
    connection->read_wants_write = status == CHANNEL_WANTS_WRITE;
    if (status == CHANNEL_FAILED)
        log_line(LEVEL_DEBUG, "a TLS handshake failed: %s", channel->failure);
    return status != CHANNEL_FAILED && status != CHANNEL_ENDED;
}

/* False once there is nothing more to do for the peer. */
static bool goes_on(struct connection *connection)
{
    struct session *session = &connection->session;
    if (buffer_size(&session->out) > 0)
        return true;
    bool no_more_input = connection->peer_done || connection->all->draining;
    if (session->state != SESSION_ENDED)
        return !no_more_input || session->jobs > 0 ||
               (session->state != SESSION_HUNGRY && !connection->all->draining);
    if (!connection->lingering) {
        connection->lingering = true;
        connection->progress_ms = uv_now(connection->all->loop);
        buffer_free(&connection->in);
        shutdown(connection->channel.fd, SHUT_WR);
    }
    return !no_more_input;
}

static void on_poll(uv_poll_t *poll, int status, int events);

static void await_events(struct connection *connection)
{
    struct session *session = &connection->session;
    if (buffer_size(&connection->in) == 0 && connection->in.capacity > IDLE_BUFFER_BYTES)
        buffer_free(&connection->in);
    if (buffer_size(&session->out) == 0 && session->out.capacity > IDLE_BUFFER_BYTES)
        buffer_free(&session->out);
    /* A session that yielded goes on when the socket is writable, which is at once or when the peer
     * has read its replies. */
    bool writes = buffer_size(&session->out) > 0 || connection->read_wants_write ||
                  (session->state == SESSION_YIELDED && !connection->all->draining);
    int events = (wants_input(connection) ? UV_READABLE : 0) | (writes ? UV_WRITABLE : 0);
    if (events != connection->events)
        uv_poll_start(&connection->poll, events, on_poll);
    connection->events = events;
    account(connection);
}

static void pump(struct connection *connection, bool readable)
{
    if (connection->closing)
        return;
    bool alive = !connection->handshaking || !readable || shake_hands(connection);
    if (alive && !connection->handshaking) {
        if (connection->session.state != SESSION_HUNGRY && !connection->all->draining)
            alive = send_replies(connection) && serve(connection, 0);
        else if (readable)
            alive = receive(connection);
        alive = alive && send_replies(connection);
        if (alive && readable && connection->lingering)
            alive = receive(connection);
    }
    if (alive && goes_on(connection)) {
        await_events(connection);
        make_room(connection->all);
    } else {
        connection_close(connection);
    }
}

static void on_poll(uv_poll_t *poll, int status, int events)
{
    struct connection *connection = poll->data;
    if (status < 0)
        connection_close(connection);
    else
        pump(connection, (events & UV_READABLE) || connection->read_wants_write);
}

void connection_open(struct connections *all, int fd)
{
    struct connection *connection = calloc(1, sizeof *connection);
    if (!connection || uv_poll_init_socket(all->loop, &connection->poll, fd) != 0) {
        free(connection);
        close(fd);
        all->desk.service->connections--;
        return;
    }
    connection->all = all;
    connection->poll.data = connection;
    connection->channel.fd = fd;
    connection->handshaking = all->tls != NULL;
    connection->progress_ms = uv_now(all->loop);
    connection->link = &all->first;
    connection->next = all->first;
    if (all->first)
        all->first->link = &connection->next;
    all->first = connection;
    channel_tune(&connection->channel);
    session_init(&connection->session, &all->desk, connection);
    pump(connection, false);
}

void connection_finish(struct connection *connection, struct job *job, bool more_follow)
{
    session_finish(&connection->session, job);
    note_progress(connection, PROGRESS_BYTES);
    if (connection->closing)
        free_if_unused(connection);
    else if (!more_follow)
        pump(connection, false);
}

/* How long the connection may go without progress, and what to tell it after that. */
static uint64_t patience_ms(const struct connection *connection, const char **reason)
{
    const struct session *session = &connection->session;
    uint64_t stall_ms = connection->all->stall_ms;
    bool unsent = buffer_size(&session->out) > 0;
    *reason = unsent ? "the client did not read its replies in time"
                     : "the rest of a request did not come in time";
    if (connection->lingering || (unsent && connection->all->draining))
        return LINGER_MS;
    if (connection->handshaking || session->access == ACCESS_NONE) {
        *reason = "the client did not authenticate in time";
        return min64(stall_ms, STRANGER_MS);
    }
    return unsent || (session->jobs == 0 && buffer_size(&connection->in) > 0) ? stall_ms
                                                                              : UINT64_MAX;
}

/* Why the connection's upload or download must end, or NULL. Other requests do not keep it alive.
 */
static const char *transfer_fault(const struct connection *connection)
{
    const struct session *session = &connection->session;
    const struct download *download = &session->download;
    if (session->jobs > 0)
        return NULL;
    uint64_t now_ns = service_now_ns();
    uint64_t rest_ns = connection->all->stall_ms * TRANSFER_STALLS * 1000000;
    if ((session->uploading && now_ns - session->upload_used_ns > rest_ns) ||
        (download_is_open(download) && now_ns - download->used_ns > rest_ns))
        return "the open build, append, export or backup was left idle for too long";
    if (download_is_open(download) && download->opened_ns < session->desk->service->cramped_ns)
        return "the store is full, and the open export or backup keeps its pages from reuse";
    return NULL;
}

void connections_expire(struct connections *all)
{
    for (struct connection *connection = all->first; connection; connection = connection->next) {
        if (connection->closing)
            continue;
        const char *reason;
        if (uv_now(all->loop) - connection->progress_ms <= patience_ms(connection, &reason))
            reason = transfer_fault(connection);
        if (reason)
            cut_off(connection, reason);
    }
}

void connections_drain(struct connections *all)
{
    all->draining = true;
    for (struct connection *connection = all->first; connection; connection = connection->next)
        pump(connection, false);
}
