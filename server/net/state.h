/* The state of a connection, of those of one event loop, and of all. connection.h tells the life of
 * a connection. */
#ifndef SERVER_NET_STATE_H
#define SERVER_NET_STATE_H

#include <uv.h>

#include "server/net/tls.h"
#include "server/session/session.h"

/* An empty buffer keeps this much at most. */
#define IDLE_BUFFER_BYTES 2048

/* Frames wait for memory in a line for their size; see memory.h. */
enum frame_class {
    FRAME_SMALL,
    FRAME_MODERATE,
    FRAME_HUGE,
    FRAME_CLASSES,
};

/* The protocol that a listener's connections speak. */
enum wire {
    WIRE_PROTOBUF,
    WIRE_RESP,
    WIRES,
};

/* What all event loops share. */
struct network {
    struct service *service;
    const struct protocol *protocols[WIRES];
    struct tls *tls; /* Or NULL. */
    uint64_t stall_ms;
    uint64_t connections_max;
    atomic_uint over_limit; /* Connections that are only open to be told of that limit. */
    atomic_uint memory_waiters[FRAME_CLASSES];
    atomic_size_t passed_bytes[FRAME_CLASSES]; /* Of the smaller frames that have passed a line. */
    atomic_bool has_overdue_frame;             /* One connection has. */
};

TAILQ_HEAD(connection_list, connection);

/* The connections of one event loop. */
struct connections {
    struct network *network;
    uv_loop_t *uv;
    struct loop_state sessions;
    void *parsers[WIRES];
    struct connection_list all;
    struct connection_list turn_waiters; /* They have work for which the loop was too busy. */
    struct connection_list send_waiters; /* They send once all ready sockets are served. */
    struct connection_list memory_waiters[FRAME_CLASSES];
    uv_idle_t turn_idle; /* Each of these three runs while its list has any. */
    uv_check_t send_check;
    uv_timer_t memory_timer;
    void (*on_empty)(struct connections *connections); /* Called when the last one is freed. */
    bool draining;
    uint64_t grace_ends_ns; /* Until then, open uploads and downloads go on even so. */
    uint8_t scratch[64 << 10];
};

/* When a connection last moved some amount of bytes, and what it has moved since. */
struct progress {
    uint64_t at_ms;
    size_t bytes;
};

/* A socket that a listener has accepted and counted. */
struct arrival {
    int fd;
    enum wire wire;
    bool over_limit; /* It is only told so. */
};

struct connection {
    struct connections *group;
    TAILQ_ENTRY(connection) in_all;
    TAILQ_ENTRY(connection) in_waiters;
    struct connection_list *waits_in; /* Or NULL. */
    uv_poll_t poll;
    int events;
    struct channel channel;
    enum wire wire;
    struct session session;

    struct buffer in;
    size_t reserved_bytes;         /* For the frame that is coming in, or 0. */
    bool has_overdue_frame;        /* That frame was let in as overdue, */
    enum frame_class overdue_line; /* from this line. It may have grown since. */
    size_t held_bytes;             /* Its share of the budget, apart from its jobs. */
    struct progress slow, brisk;   /* For the two speeds that patience.c asks of it. */
    uint64_t opened_ms;

    bool sends_much; /* When it was last served. It then waits for its turn before it is read. */
    bool over_limit;
    bool handshaking;
    bool read_wants_write; /* TLS must send something before it can read on. */
    bool peer_done;        /* The client has closed its side. */
    bool lingering; /* Its last reply is out; it reads on so that a reset does not destroy that. */
    bool closing;
    bool poll_closed;
};

#endif
