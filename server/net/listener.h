/* Listening sockets, and handing the connections that they accept to the loops in turn. */
#ifndef SERVER_NET_LISTENER_H
#define SERVER_NET_LISTENER_H

#include "proto/address.h"
#include "server/net/loop.h"

/* A socket with its address. `text` is empty until it is bound. */
struct bound {
    int fd;
    bool loopback;
    bool is_unix;
    char text[ADDRESS_TEXT_BYTES];
};

struct listener {
    struct network *network;
    struct loop *loops;
    struct bound bound;
    enum wire wire;
    size_t next_loop;
    uv_poll_t poll;
    uv_timer_t pause;
};

/* Binds a socket that does not listen yet, so that nobody can connect before the checks are done.
 * Logs why it failed. */
bool listener_bind(const char *address, struct bound *bound);

/* The same for a Unix socket. It takes the place of one that nobody listens on. */
bool listener_bind_unix(const char *path, struct bound *bound);

/* Removes a Unix socket's file, and leaves any other alone. */
void listener_unbind(const struct bound *bound);

/* `network`, `loops`, `bound` and `wire` are set. Returns libuv's code. */
int listener_start(struct listener *listener, uv_loop_t *uv);
void listener_stop(struct listener *listener);

#endif
