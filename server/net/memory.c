#include "server/net/memory.h"

#include "server/net/frames.h"

enum {
    HANDSHAKE_BYTES = 48 << 10, /* About what OpenSSL holds meanwhile. */
    SMALL_FRAME_BYTES_MAX = 256 << 10,
    MODERATE_FRAME_BYTES_MAX = 2 << 20,
    PASSED_BYTES_MAX = 32 << 20,
};

static struct budget *budget_of(const struct connections *group)
{
    return group->network->service->budget;
}

static size_t count_held(const struct connection *connection, size_t reserved_bytes)
{
    size_t tls_bytes = connection->handshaking && connection->channel.tls ? HANDSHAKE_BYTES : 0;
    return max64(connection->in.capacity, 2 * reserved_bytes) + connection->session.out.capacity +
           session_gathered_bytes(&connection->session) + tls_bytes;
}

static void shrink(struct buffer *buffer)
{
    struct buffer smaller = {0};
    if (buffer->capacity <= IDLE_BUFFER_BYTES + 8 * buffer_size(buffer) ||
        !buffer_append(&smaller, buffer_bytes(buffer), buffer_size(buffer)))
        return;
    buffer_free(buffer);
    *buffer = smaller;
}

void memory_account(struct connection *connection)
{
    if (connection->reserved_bytes == 0)
        shrink(&connection->in);
    if (buffer_size(&connection->session.out) == 0) /* TLS may be in the middle of sending it. */
        shrink(&connection->session.out);
    budget_set(budget_of(connection->group), &connection->held_bytes,
               count_held(connection, connection->reserved_bytes));
}

size_t memory_read_bytes(const struct connections *group)
{
    return budget_is_below(budget_of(group), BUDGET_READ_AHEAD) ? sizeof group->scratch
                                                                : READ_BYTES_MIN;
}

static enum frame_class class_of(size_t frame_bytes)
{
    if (frame_bytes <= SMALL_FRAME_BYTES_MAX)
        return FRAME_SMALL;
    return frame_bytes <= MODERATE_FRAME_BYTES_MAX ? FRAME_MODERATE : FRAME_HUGE;
}

static bool is_overdue(const struct network *network, enum frame_class line)
{
    return network->passed_bytes[line] >= PASSED_BYTES_MAX;
}

/* The huge frames' line goes first. */
static bool has_its_turn(const struct network *network, enum frame_class line)
{
    return !network->has_overdue_frame && is_overdue(network, line) &&
           (line == FRAME_HUGE || !is_overdue(network, FRAME_HUGE));
}

static enum budget_mark mark_for(const struct network *network, enum frame_class line)
{
    if (line == FRAME_SMALL) /* An overdue huge frame needs the room above BUDGET_FRAME. */
        return has_its_turn(network, FRAME_HUGE) ? BUDGET_FRAME : BUDGET_SMALL_FRAME;
    if (has_its_turn(network, line))
        return BUDGET_OVERDUE_FRAME;
    return line == FRAME_MODERATE ? BUDGET_FRAME : BUDGET_HUGE_FRAME;
}

static bool try_below(struct connection *connection, size_t frame_bytes, enum budget_mark mark)
{
    if (!budget_try(budget_of(connection->group), &connection->held_bytes,
                    count_held(connection, frame_bytes), mark))
        return false;
    connection->reserved_bytes = frame_bytes;
    return true;
}

/* Another event loop may be quicker. */
static bool try_as_overdue(struct connection *connection, size_t frame_bytes)
{
    struct network *network = connection->group->network;
    if (atomic_exchange(&network->has_overdue_frame, true))
        return false;
    connection->overdue_line = class_of(frame_bytes);
    connection->has_overdue_frame = try_below(connection, frame_bytes, BUDGET_OVERDUE_FRAME);
    network->has_overdue_frame = connection->has_overdue_frame;
    return connection->has_overdue_frame;
}

static bool try_reserve(struct connection *connection, size_t frame_bytes)
{
    struct network *network = connection->group->network;
    enum frame_class line = class_of(frame_bytes);
    enum budget_mark mark = mark_for(network, line);
    bool has_room = mark == BUDGET_OVERDUE_FRAME ? try_as_overdue(connection, frame_bytes)
                                                 : try_below(connection, frame_bytes, mark);
    if (!has_room)
        return false;
    network->passed_bytes[line] = 0;
    for (enum frame_class larger = line + 1; larger < FRAME_CLASSES; larger++)
        if (network->memory_waiters[larger] > 0)
            network->passed_bytes[larger] += frame_bytes;
    return true;
}

/* Its line starts to count anew, which lets the other line have a turn. */
static void end_turn(struct connection *connection)
{
    struct network *network = connection->group->network;
    if (!connection->has_overdue_frame)
        return;
    connection->has_overdue_frame = false;
    network->passed_bytes[connection->overdue_line] = 0;
    network->has_overdue_frame = false;
}

bool memory_reserve_or_wait(struct connection *connection, size_t frame_bytes)
{
    struct connections *group = connection->group;
    enum frame_class line = class_of(frame_bytes);
    /* A frame of the Redis port can outgrow its reservation. It keeps its turn while it fits. */
    if (connection->has_overdue_frame && try_below(connection, frame_bytes, BUDGET_OVERDUE_FRAME))
        return true;
    end_turn(connection);
    if (group->network->memory_waiters[line] == 0 && try_reserve(connection, frame_bytes))
        return true;
    group->network->memory_waiters[line]++;
    connection->waits_in = &group->memory_waiters[line];
    TAILQ_INSERT_TAIL(connection->waits_in, connection, in_waiters);
    return false;
}

void memory_end_reservation(struct connection *connection)
{
    end_turn(connection);
    connection->reserved_bytes = 0;
}

struct connection *memory_next_served(struct connections *group)
{
    for (enum frame_class line = 0; line < FRAME_CLASSES; line++) {
        struct connection *first = TAILQ_FIRST(&group->memory_waiters[line]);
        if (!first)
            continue;
        struct bytes received = {buffer_bytes(&first->in), buffer_size(&first->in)};
        if (try_reserve(first, frames_next_bytes(&first->session, received))) {
            memory_stop_waiting(first);
            return first;
        }
    }
    return NULL;
}

bool memory_is_awaited_by(const struct connection *connection)
{
    for (enum frame_class line = 0; line < FRAME_CLASSES; line++)
        if (connection->waits_in == &connection->group->memory_waiters[line])
            return true;
    return false;
}

void memory_stop_waiting(struct connection *connection)
{
    struct connections *group = connection->group;
    if (!memory_is_awaited_by(connection))
        return;
    ptrdiff_t line = connection->waits_in - group->memory_waiters;
    if (--group->network->memory_waiters[line] == 0)
        group->network->passed_bytes[line] = 0;
    TAILQ_REMOVE(connection->waits_in, connection, in_waiters);
    connection->waits_in = NULL;
}

bool memory_is_awaited_here(const struct connections *group)
{
    for (enum frame_class line = 0; line < FRAME_CLASSES; line++)
        if (!TAILQ_EMPTY(&group->memory_waiters[line]))
            return true;
    return false;
}

bool memory_is_awaited(const struct network *network)
{
    for (enum frame_class line = 0; line < FRAME_CLASSES; line++)
        if (network->memory_waiters[line] > 0)
            return true;
    return network->service->budget->missed_ns + SECOND_NS / 2 > clock_tick_ns();
}
