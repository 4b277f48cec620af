#include "server/net/listener.h"

#include <errno.h>
#include <netdb.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "server/log.h"

enum {
    ACCEPTS_A_TURN = 256,
    PAUSE_MS = 100,
    OVER_LIMIT_MAX = 32,
};

static bool is_loopback(const struct sockaddr *address)
{
    if (address->sa_family == AF_INET6)
        return IN6_IS_ADDR_LOOPBACK(&((const struct sockaddr_in6 *)address)->sin6_addr);
    return ntohl(((const struct sockaddr_in *)address)->sin_addr.s_addr) >> 24 == IN_LOOPBACKNET;
}

static int bind_to(const struct addrinfo *candidate, struct bound *bound)
{
    const int on = 1;
    struct sockaddr_storage actual = {0};
    socklen_t size = sizeof actual;
    bound->fd = socket(candidate->ai_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (bound->fd < 0)
        return errno;
    if (setsockopt(bound->fd, SOL_SOCKET, SO_REUSEADDR, &on, sizeof on) != 0 ||
        bind(bound->fd, candidate->ai_addr, candidate->ai_addrlen) != 0 ||
        getsockname(bound->fd, (struct sockaddr *)&actual, &size) != 0) {
        int code = errno;
        close(bound->fd);
        return code;
    }
    bound->loopback = is_loopback(candidate->ai_addr);
    address_format(&actual, bound->text);
    return 0;
}

/* Whether it is a socket that a daemon has left behind. */
static bool is_abandoned(const struct sockaddr_un *address)
{
    struct stat file;
    if (lstat(address->sun_path, &file) != 0 || !S_ISSOCK(file.st_mode))
        return false;
    int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    bool refused = fd >= 0 && connect(fd, (const struct sockaddr *)address, sizeof *address) != 0 &&
                   errno == ECONNREFUSED;
    if (fd >= 0)
        close(fd);
    return refused;
}

/* It listens at once, so that a second daemon does not take it for abandoned. */
static int bind_to_path(const char *path, struct bound *bound)
{
    struct sockaddr_un address;
    if (!address_of_socket(path, &address))
        return *path ? ENAMETOOLONG : ENOENT;
    if (is_abandoned(&address))
        unlink(path);
    bound->fd = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (bound->fd < 0 || bind(bound->fd, (struct sockaddr *)&address, sizeof address) != 0)
        return errno;
    bound->loopback = bound->is_unix = true;
    snprintf(bound->text, sizeof bound->text, "unix:%s", address.sun_path);
    return listen(bound->fd, SOMAXCONN) == 0 ? 0 : errno;
}

bool listener_bind_unix(const char *path, struct bound *bound)
{
    int code = bind_to_path(path, bound);
    if (code != 0)
        log_line(LEVEL_ERROR, "cannot listen at unix:%s: %s", path, strerror(code));
    return code == 0;
}

void listener_unbind(const struct bound *bound)
{
    if (bound->is_unix)
        unlink(strchr(bound->text, ':') + 1);
}

bool listener_bind(const char *text, struct bound *bound)
{
    const struct addrinfo hints = {.ai_socktype = SOCK_STREAM, .ai_flags = AI_NUMERICSERV};
    struct address address;
    struct addrinfo *found;
    if (address_socket_path(text))
        return listener_bind_unix(address_socket_path(text), bound);
    int code = address_parse(text, &address)
                   ? getaddrinfo(address.host, address.port, &hints, &found)
                   : EAI_NONAME;
    if (code != 0) {
        log_line(LEVEL_ERROR, "cannot listen at %s: %s", text, gai_strerror(code));
        return false;
    }
    code = EADDRNOTAVAIL;
    for (const struct addrinfo *next = found; next && code == EADDRNOTAVAIL; next = next->ai_next)
        code = bind_to(next, bound);
    freeaddrinfo(found);
    if (code != 0)
        log_line(LEVEL_ERROR, "cannot listen at %s: %s", text, strerror(code));
    return code == 0;
}

/* Even the room for telling clients of the limit is used up. Under TLS, that takes a handshake. */
static void turn_away(const struct listener *listener, int fd)
{
    const struct network *network = listener->network;
    bool uses_tls = network->tls && !listener->bound.is_unix;
    struct fault fault;
    struct buffer reply = {0};
    network_limit_fault(network, &fault);
    if (!uses_tls &&
        network->protocols[listener->wire]->encode(NULL, &reply, &(struct reply){.fault = &fault}))
        (void)send(fd, buffer_bytes(&reply), buffer_size(&reply), MSG_NOSIGNAL);
    buffer_free(&reply);
    close(fd);
}

static void hand_over(struct listener *listener, int fd)
{
    struct network *network = listener->network;
    struct service *service = network->service;
    bool over_limit = service->connections >= network->connections_max;
    if (over_limit) {
        counter_add(&service->connections_refused, 1);
        network->over_limit++;
    } else {
        counter_add(&service->connections_accepted, 1);
        service->connections++;
    }
    struct loop *loop = &listener->loops[listener->next_loop++ % service->threads];
    if ((over_limit && network->over_limit > OVER_LIMIT_MAX) ||
        !loop_adopt(loop, (struct arrival){fd, listener->wire, over_limit})) {
        turn_away(listener, fd);
        network_note_closed(network, over_limit);
    }
}

static void on_connection(uv_poll_t *poll, int status, int events);

static void on_pause_over(uv_timer_t *timer)
{
    struct listener *listener = timer->data;
    uv_poll_start(&listener->poll, UV_READABLE, on_connection);
}

static void on_connection(uv_poll_t *poll, int status, int events)
{
    (void)status, (void)events; /* accept4 tells more. */
    struct listener *listener = poll->data;
    for (size_t i = 0; i < ACCEPTS_A_TURN; i++) {
        int fd = accept4(listener->bound.fd, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);
        if (fd < 0 && (errno == EMFILE || errno == ENFILE || errno == ENOMEM || errno == ENOBUFS)) {
            log_line(LEVEL_WARN, "cannot accept a connection: %s", strerror(errno));
            uv_poll_stop(poll);
            uv_timer_start(&listener->pause, on_pause_over, PAUSE_MS, 0);
        }
        if (fd < 0)
            return;
        hand_over(listener, fd);
    }
}

int listener_start(struct listener *listener, uv_loop_t *uv)
{
    listener->poll.data = listener->pause.data = listener;
    int code = listen(listener->bound.fd, SOMAXCONN) == 0 ? 0 : uv_translate_sys_error(errno);
    code = code ? code : uv_timer_init(uv, &listener->pause);
    code = code ? code : uv_poll_init_socket(uv, &listener->poll, listener->bound.fd);
    return code ? code : uv_poll_start(&listener->poll, UV_READABLE, on_connection);
}

void listener_stop(struct listener *listener)
{
    uv_close((uv_handle_t *)&listener->poll, NULL);
    uv_close((uv_handle_t *)&listener->pause, NULL);
    listener_unbind(&listener->bound);
    close(listener->bound.fd);
}
