/* Moves bytes between a socket and its session.
 *
 * Every event, whether the socket's or a job's return, runs one pump: serve what has been read,
 * send what is ready, read if the session is hungry, and then ask for the events that can unblock
 * it. Nothing is read while the session is waiting or has replies unsent, so TCP holds a fast
 * sender back.
 *
 * A connection ends when the peer has finished sending and has all its replies, when the socket
 * fails, when the session ends it, when it stalls, or when its loop needs the memory. All of those
 * come to connection_close, and it is freed once libuv and its jobs have let go. */
#ifndef SERVER_CONNECTION_H
#define SERVER_CONNECTION_H

#include <uv.h>

#include "proto/channel.h"
#include "server/session/session.h"

/* The connections of one event loop. */
struct connections {
    uv_loop_t *loop;
    struct desk desk;
    SSL_CTX *tls; /* Or NULL. */
    uint64_t stall_ms;
    void (*on_empty)(struct connections *all); /* Called when the last one is freed. */
    struct connection *first;
    bool draining;
    uint8_t scratch[64 << 10];
};

struct connection {
    struct connections *all;
    struct connection *next, **link;
    uv_poll_t poll;
    int events;
    struct channel channel;
    struct buffer in;
    struct session session;
    size_t held_bytes;    /* Its part of the desk's, apart from jobs. */
    uint64_t progress_ms; /* When it last got on with something, */
    size_t trickle_bytes; /* and what it has moved since. */
    bool handshaking;
    bool read_wants_write;
    bool peer_done;
    bool lingering; /* Its last reply is out; it reads on so that a reset does not destroy that. */
    bool closing;
    bool poll_closed;
};

/* Takes the socket over, which is counted in the service's connections. */
void connection_open(struct connections *all, int fd);

/* Takes a job back. With `more_follow`, its reply waits to be sent with the next one's. */
void connection_finish(struct connection *connection, struct job *job, bool more_follow);

/* Ends those that have made no progress for too long. */
void connections_expire(struct connections *all);

/* Reads no more requests, and closes each connection once it has sent its replies. */
void connections_drain(struct connections *all);

#endif
