#include "server/net/connection.h"

#include <assert.h>
#include <inttypes.h>
#include <stdlib.h>
#include <unistd.h>

#include "server/log.h"
#include "server/net/memory.h"
#include "server/net/patience.h"
#include "server/net/transfer.h"

/* Memory comes free on any thread, and a look this often is simpler than being told. */
#define MEMORY_POLL_MS 2

#define SMALL_REPLY_BYTES 4096

/* Why a connection is pumped. */
enum cause {
    CAUSE_READABLE,
    CAUSE_TURN,  /* It has waited for a turn of its own; see transfer.h. */
    CAUSE_OTHER, /* Nothing is read from its socket. */
};

static void pump(struct connection *connection, enum cause cause);

void network_note_closed(struct network *network, bool over_limit)
{
    if (over_limit)
        network->over_limit--;
    else
        network->service->connections--;
}

void network_limit_fault(const struct network *network, struct fault *fault)
{
    fault_set(fault, FAULT_LIMIT, "the limit of %" PRIu64 " connections is reached",
              network->connections_max);
}

static void free_if_unused(struct connection *connection)
{
    struct connections *group = connection->group;
    if (!session_close(&connection->session) || !connection->poll_closed)
        return;
    memory_account(connection); /* A session that had jobs has only now freed its peer. */
    assert(connection->held_bytes == 0);
    TAILQ_REMOVE(&group->all, connection, in_all);
    network_note_closed(group->network, connection->over_limit);
    free(connection);
    if (TAILQ_EMPTY(&group->all))
        group->on_empty(group);
}

static void on_poll_closed(uv_handle_t *handle)
{
    struct connection *connection = handle->data;
    connection->poll_closed = true;
    free_if_unused(connection);
}

static void stop_waiting(struct connection *connection)
{
    memory_stop_waiting(connection);
    if (connection->waits_in)
        TAILQ_REMOVE(connection->waits_in, connection, in_waiters);
    connection->waits_in = NULL;
}

static void drop_input(struct connection *connection)
{
    stop_waiting(connection);
    buffer_free(&connection->in);
    memory_end_reservation(connection);
}

static void connection_close(struct connection *connection)
{
    if (connection->closing)
        return;
    connection->closing = true;
    uv_close((uv_handle_t *)&connection->poll, on_poll_closed);
    channel_end_writing(&connection->channel);
    channel_close(&connection->channel);
    drop_input(connection);
    session_close(&connection->session);
    memory_account(connection);
}

/* Tells the peer why, if that can be done at once and in order, and closes. */
static void cut_off(struct connection *connection, const struct fault *fault)
{
    struct session *session = &connection->session;
    if (connection->handshaking || session->job_count > 0 || session->ended) {
        log_line(LEVEL_DEBUG, "closed a connection: %s", fault->text);
    } else {
        session_end(session, fault);
        transfer_send(connection);
    }
    connection_close(connection);
}

static void make_room(struct connections *group)
{
    struct fault fault;
    for (struct connection *worst; (worst = patience_find_worst(group, &fault)) != NULL;)
        cut_off(worst, &fault);
}

/* A node that stops tells its clients that nothing more of theirs has run, so that they can repeat
 * it on another. */
static bool says_goodbye(const struct connection *connection)
{
    return connection->group->network->service->replication &&
           connection->session.protocol->takes_goodbye && !connection->handshaking;
}

/* False once there is nothing more to do for the peer. */
static bool goes_on(struct connection *connection)
{
    const struct session *session = &connection->session;
    if (buffer_size(&session->out) > 0)
        return true;
    bool no_more_input =
        connection->peer_done || (transfer_is_drained(connection) && !says_goodbye(connection));
    if (!session->ended)
        return !no_more_input || session->job_count > 0 || transfer_can_serve(connection);
    if (!connection->lingering) {
        connection->lingering = true;
        patience_renew(connection);
        drop_input(connection);
        channel_end_writing(&connection->channel);
    }
    return !no_more_input;
}

static void give_turns(uv_idle_t *idle)
{
    struct connections *group = idle->data;
    uint64_t stop_ns = clock_now_ns() + TRANSFER_BUSY_NS;
    while (!TAILQ_EMPTY(&group->turn_waiters) && clock_now_ns() < stop_ns) {
        struct connection *connection = TAILQ_FIRST(&group->turn_waiters);
        stop_waiting(connection);
        pump(connection, CAUSE_TURN);
    }
    if (TAILQ_EMPTY(&group->turn_waiters))
        uv_idle_stop(idle);
}

static void on_memory_timer(uv_timer_t *timer)
{
    struct connections *group = timer->data;
    for (struct connection *connection; (connection = memory_next_served(group)) != NULL;) {
        patience_renew(connection);
        pump(connection, CAUSE_OTHER);
    }
    if (!memory_is_awaited_here(group))
        uv_timer_stop(timer);
}

static void on_poll(uv_poll_t *poll, int status, int events)
{
    struct connection *connection = poll->data;
    if (status < 0 || events & UV_PRIORITIZED)
        connection_close(connection);
    else if (events & UV_READABLE || connection->read_wants_write)
        pump(connection, CAUSE_READABLE);
    else
        pump(connection, CAUSE_OTHER);
}

static void await_turn(struct connection *connection)
{
    struct connections *group = connection->group;
    connection->waits_in = &group->turn_waiters;
    TAILQ_INSERT_TAIL(connection->waits_in, connection, in_waiters);
    uv_idle_start(&group->turn_idle, give_turns);
}

static void await_events(struct connection *connection)
{
    struct connections *group = connection->group;
    if (!connection->waits_in && transfer_can_serve(connection))
        await_turn(connection);
    if (memory_is_awaited_by(connection) && !uv_is_active((uv_handle_t *)&group->memory_timer))
        uv_timer_start(&group->memory_timer, on_memory_timer, MEMORY_POLL_MS, MEMORY_POLL_MS);

    /* While any wait for a turn the loop does not sleep, so changing their events gains nothing. */
    bool reads = transfer_wants_input(connection) || connection->waits_in == &group->turn_waiters;
    bool writes = buffer_size(&connection->session.out) > 0 || connection->read_wants_write;
    int events = (reads ? UV_READABLE : 0) | (writes ? UV_WRITABLE : 0);
    /* This event never comes, but only a socket that is watched tells of a reset, or that a Unix
     * socket is closed. */
    if (events == 0)
        events = UV_PRIORITIZED;
    if (events != connection->events)
        uv_poll_start(&connection->poll, events, on_poll);
    connection->events = events;
}

/* This, send_now_or_soon and exchange give false if the connection is lost. */
static bool take_requests(struct connection *connection, enum cause cause)
{
    if (transfer_can_serve(connection))
        transfer_serve(connection, cause == CAUSE_TURN);
    else if (cause == CAUSE_READABLE && transfer_reads_in_own_turn(connection))
        await_turn(connection);
    else if (cause != CAUSE_OTHER)
        return transfer_receive(connection, cause == CAUSE_TURN);
    return true;
}

static void send_waiting_replies(uv_check_t *check)
{
    struct connections *group = check->data;
    while (!TAILQ_EMPTY(&group->send_waiters)) {
        struct connection *connection = TAILQ_FIRST(&group->send_waiters);
        stop_waiting(connection);
        pump(connection, CAUSE_OTHER);
    }
    uv_check_stop(check);
}

/* Small replies wait until all sockets that were ready together have been served. Their queries can
 * then share a batch, and no client is woken early to take the core and its caches. */
static bool send_now_or_soon(struct connection *connection, enum cause cause)
{
    struct connections *group = connection->group;
    struct session *session = &connection->session;
    size_t size = buffer_size(&session->out);
    bool is_served =
        cause == CAUSE_READABLE && !connection->waits_in && !transfer_can_serve(connection);
    bool has_small_reply = (size > 0 || session->is_in_batch) && size <= SMALL_REPLY_BYTES;
    if (!is_served || !has_small_reply) {
        if (session->is_in_batch)
            session_settle(session, transfer_turn_ns(group));
        return transfer_send(connection);
    }
    connection->waits_in = &group->send_waiters;
    TAILQ_INSERT_TAIL(connection->waits_in, connection, in_waiters);
    uv_check_start(&group->send_check, send_waiting_replies);
    return true;
}

static bool exchange(struct connection *connection, enum cause cause)
{
    if (connection->handshaking && cause == CAUSE_READABLE && !transfer_shake_hands(connection))
        return false;
    if (connection->handshaking)
        return true;
    if (connection->over_limit) {
        struct fault fault;
        network_limit_fault(connection->group->network, &fault);
        session_end(&connection->session, &fault);
    }
    if (!connection->waits_in && !take_requests(connection, cause))
        return false;
    if (transfer_is_drained(connection) && says_goodbye(connection) &&
        connection->session.job_count == 0)
        session_end(&connection->session,
                    &(struct fault){FAULT_UNAVAILABLE, "this node is stopping"});
    return send_now_or_soon(connection, cause);
}

static void pump(struct connection *connection, enum cause cause)
{
    if (connection->closing)
        return;
    bool is_open = exchange(connection, cause);
    if (is_open && connection->waits_in == &connection->group->send_waiters)
        return;
    if (!is_open || !goes_on(connection)) {
        connection_close(connection);
        return;
    }
    memory_account(connection);
    await_events(connection);
    make_room(connection->group);
}

int connections_init(struct connections *group)
{
    TAILQ_INIT(&group->all);
    TAILQ_INIT(&group->turn_waiters);
    TAILQ_INIT(&group->send_waiters);
    for (size_t i = 0; i < FRAME_CLASSES; i++)
        TAILQ_INIT(&group->memory_waiters[i]);
    group->turn_idle.data = group->send_check.data = group->memory_timer.data = group;
    for (enum wire wire = 0; wire < WIRES; wire++)
        if (!(group->parsers[wire] = group->network->protocols[wire]->parser_new()))
            return UV_ENOMEM;
    int code = uv_idle_init(group->uv, &group->turn_idle);
    code = code ? code : uv_check_init(group->uv, &group->send_check);
    return code ? code : uv_timer_init(group->uv, &group->memory_timer);
}

void connections_close(struct connections *group)
{
    uv_close((uv_handle_t *)&group->turn_idle, NULL);
    uv_close((uv_handle_t *)&group->send_check, NULL);
    uv_close((uv_handle_t *)&group->memory_timer, NULL);
}

void connections_free(struct connections *group)
{
    for (enum wire wire = 0; wire < WIRES; wire++)
        group->network->protocols[wire]->parser_free(group->parsers[wire]);
}

void connection_open(struct connections *group, struct arrival arrival)
{
    struct connection *connection = calloc(1, sizeof *connection);
    if (!connection || uv_poll_init_socket(group->uv, &connection->poll, arrival.fd) != 0) {
        free(connection);
        close(arrival.fd);
        network_note_closed(group->network, arrival.over_limit);
        return;
    }
    connection->group = group;
    connection->poll.data = connection;
    connection->channel.fd = arrival.fd;
    connection->wire = arrival.wire;
    connection->over_limit = arrival.over_limit;
    connection->handshaking = group->network->tls && !channel_is_unix(&connection->channel);
    TAILQ_INSERT_TAIL(&group->all, connection, in_all);
    patience_start(connection);
    channel_tune(&connection->channel);
    session_init(&connection->session, &group->sessions, group->network->protocols[arrival.wire]);
    pump(connection, CAUSE_OTHER);
}

void connections_take_back(struct job_list *jobs)
{
    for (struct job *next, *job = STAILQ_FIRST(jobs); job; job = next) {
        struct session *session = job->session;
        struct connection *connection =
            (struct connection *)((char *)session - offsetof(struct connection, session));
        next = STAILQ_NEXT(job, in_transit);
        bool more_follow = next && next->session == session; /* Their replies are sent together. */
        session_take_back(session, job, transfer_turn_ns(connection->group));
        patience_renew(connection);
        if (connection->closing)
            free_if_unused(connection);
        else if (!more_follow)
            pump(connection, CAUSE_OTHER);
    }
}

void connections_expire(struct connections *group)
{
    for (struct connection *connection = TAILQ_FIRST(&group->all); connection;
         connection = TAILQ_NEXT(connection, in_all)) {
        struct fault fault;
        if (connection->closing)
            continue;
        if (!session_check_token(&connection->session)) {
            patience_renew(connection);
            pump(connection, CAUSE_OTHER);
        } else if (!patience_lasts(connection, &fault)) {
            cut_off(connection, &fault);
        } else if (patience_finds_deadlock(connection)) {
            connection->session.piles_replies = true;
            pump(connection, CAUSE_OTHER);
        } else if (group->draining) {
            pump(connection, CAUSE_OTHER); /* Its grace may have ended. */
        }
    }
}

void connections_drain(struct connections *group)
{
    group->draining = true;
    if (group->network->service->replication)
        group->grace_ends_ns = clock_tick_ns() + REPLICATION_STOP_GRACE_NS;
    for (struct connection *connection = TAILQ_FIRST(&group->all); connection;
         connection = TAILQ_NEXT(connection, in_all))
        pump(connection, CAUSE_OTHER);
}
