#include "server/net/patience.h"

#include <sys/ioctl.h>

#include "server/net/memory.h"

enum {
    SLOW_BYTES = 16 << 10,          /* What must move within --stall-seconds, */
    BRISK_BYTES = 128 << 10,        /* and while others wait for memory, */
    BRISK_MS = 2000,                /* within this. */
    GATHERED_BYTES_FREE = 16 << 10, /* A transaction up to this size may stay open for ever. */
    LINGER_MS = 2000,               /* For a client to close after its last reply, */
    GOODBYE_MS = 200,               /* and the same during a stop. */
    DEADLOCK_MS = 100,
    AUTHENTICATION_MS = 10000,
    LONG_STALLS = 10, /* A transfer may rest, or memory be awaited, this many times longer. */
};

static uint64_t now_ms(const struct connection *connection)
{
    return uv_now(connection->group->uv);
}

static void note(struct progress *progress, size_t bytes, size_t enough_bytes, uint64_t at_ms)
{
    progress->bytes += bytes;
    if (progress->bytes >= enough_bytes)
        *progress = (struct progress){at_ms, 0};
}

void patience_note_bytes(struct connection *connection, size_t bytes)
{
    note(&connection->slow, bytes, SLOW_BYTES, now_ms(connection));
    note(&connection->brisk, bytes, BRISK_BYTES, now_ms(connection));
}

static bool has_gathered_much(const struct connection *connection)
{
    return session_gathered_bytes(&connection->session) > GATHERED_BYTES_FREE;
}

void patience_start(struct connection *connection)
{
    connection->opened_ms = now_ms(connection);
    patience_renew(connection);
}

/* A large transaction is one unfinished request, however many of its commands are answered. */
void patience_renew(struct connection *connection)
{
    if (connection->lingering || !has_gathered_much(connection))
        connection->slow = connection->brisk = (struct progress){now_ms(connection), 0};
}

static bool holds_much(const struct connection *connection)
{
    return connection->held_bytes > (size_t)2 * IDLE_BUFFER_BYTES;
}

static bool no_room(struct fault *fault)
{
    return FAIL(fault, FAULT_LIMIT, "the server's memory for requests and replies is used up");
}

static bool check_progress(const struct connection *connection, struct fault *fault)
{
    const struct network *network = connection->group->network;
    const struct session *session = &connection->session;
    uint64_t stalled_ms = now_ms(connection) - connection->slow.at_ms;
    bool unsent = buffer_size(&session->out) > 0;
    bool is_draining = connection->group->draining;
    if (connection->lingering || connection->over_limit || (unsent && is_draining)) {
        uint64_t allowed_ms = is_draining && !unsent ? GOODBYE_MS : LINGER_MS;
        return stalled_ms <= allowed_ms || FAIL(fault, FAULT_LIMIT, "the client did not close");
    }
    if (connection->handshaking || session->grant.access == ACCESS_NONE)
        return now_ms(connection) - connection->opened_ms <=
                   min64(network->stall_ms, AUTHENTICATION_MS) ||
               FAIL(fault, FAULT_LIMIT, "the client did not authenticate in time");
    if (!unsent && memory_is_awaited_by(connection))
        return stalled_ms <= LONG_STALLS * network->stall_ms || no_room(fault);

    bool has_part = buffer_size(&connection->in) > 0 || has_gathered_much(connection);
    bool unfinished = has_part && session->job_count == 0 && !connection->waits_in;
    if (!unsent && !unfinished)
        return true;
    bool holds_others_up = memory_is_awaited(network) && holds_much(connection) &&
                           now_ms(connection) - connection->brisk.at_ms > BRISK_MS;
    return (stalled_ms <= network->stall_ms && !holds_others_up) ||
           FAIL(fault, FAULT_LIMIT, "%s in time%s",
                unsent ? "the client did not read its replies"
                       : "the rest of a request did not come",
                holds_others_up ? ", and others wait for the memory" : "");
}

bool patience_finds_deadlock(const struct connection *connection)
{
    const struct session *session = &connection->session;
    int unread_bytes = 0;
    return session->protocol->may_read_late && session->grant.access != ACCESS_NONE &&
           buffer_size(&session->out) > 0 &&
           now_ms(connection) - connection->slow.at_ms >= DEADLOCK_MS &&
           ioctl(connection->channel.fd, FIONREAD, &unread_bytes) == 0 && unread_bytes > 0;
}

/* Other requests do not keep an upload or a download alive. */
static bool check_transfers(const struct connection *connection, struct fault *fault)
{
    const struct session *session = &connection->session;
    if (session->job_count > 0)
        return true;
    uint64_t now_ns = clock_tick_ns();
    uint64_t rest_ns = LONG_STALLS * connection->group->network->stall_ms * MILLISECOND_NS;
    if ((session->uploading && now_ns - session->upload_used_ns > rest_ns) ||
        ((session->download || session->forwarded_download) &&
         now_ns - session->download_used_ns > rest_ns))
        return FAIL(fault, FAULT_LIMIT, "the open upload or download was left idle for too long");
    return !session->download || store_download_check(session->download, fault);
}

bool patience_lasts(const struct connection *connection, struct fault *fault)
{
    return check_progress(connection, fault) && check_transfers(connection, fault);
}

struct connection *patience_find_worst(const struct connections *group, struct fault *fault)
{
    if (budget_is_below(group->network->service->budget, BUDGET_ALL))
        return NULL;
    struct connection *worst = NULL;
    uint64_t worst_cost = 0;
    for (struct connection *other = TAILQ_FIRST(&group->all); other;
         other = TAILQ_NEXT(other, in_all)) {
        uint64_t cost = other->held_bytes * (now_ms(other) - other->slow.at_ms + 1);
        if (holds_much(other) && cost > worst_cost) {
            worst = other;
            worst_cost = cost;
        }
    }
    no_room(fault);
    return worst;
}
