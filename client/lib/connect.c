/* From an address to a connection that is ready for requests. */
#include <errno.h>
#include <netdb.h>
#include <poll.h>
#include <stdio.h>
#include <unistd.h>

#include "client/lib/exchange.h"
#include "proto/address.h"
#include "proto/descriptors.h"

static rankd_status connect_to(rankd_client *client, const struct addrinfo *candidate,
                               uint64_t deadline_ms)
{
    int fd = descriptors_avoid_standard(
        socket(candidate->ai_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
    client->channel.fd = fd;
    int code = fd < 0 || connect(fd, candidate->ai_addr, candidate->ai_addrlen) != 0 ? errno : 0;
    if (code == EINPROGRESS) {
        socklen_t size = sizeof code;
        rankd_status status = client_wait(client, POLLOUT, deadline_ms);
        if (status != RANKD_OK)
            return status;
        getsockopt(fd, SOL_SOCKET, SO_ERROR, &code, &size);
    }
    client->is_unreachable = code == EHOSTUNREACH || code == ENETUNREACH || code == ETIMEDOUT;
    if (code != 0)
        return CLIENT_FAIL(client, RANKD_IO, "cannot reach %s: %s", client->address,
                           strerror(code));
    channel_tune(&client->channel);
    client->owner = getpid();
    client_reset_on_close(client, true); /* Also if the process is killed. */
    return RANKD_OK;
}

static rankd_status shake_hands(rankd_client *client, char *host, uint64_t deadline_ms)
{
    struct channel *channel = &client->channel;
    if (!channel_start_tls(channel, client->tls, false) || !channel_expect_host(channel, host))
        return client_no_memory(client);
    for (;;) {
        enum channel_status step = channel_handshake(channel);
        if (step == CHANNEL_OK)
            return RANKD_OK;
        if (step == CHANNEL_FAILED || step == CHANNEL_ENDED)
            return CLIENT_FAIL(client, RANKD_TLS, "TLS with %s failed: %s", client->address,
                               step == CHANNEL_FAILED ? channel->failure
                                                      : "it closed the connection");
        rankd_status status =
            client_wait(client, step == CHANNEL_WANTS_READ ? POLLIN : POLLOUT, deadline_ms);
        if (status != RANKD_OK)
            return status;
    }
}

/* Each address gets an equal share of the time that is left, so that one which does not answer
 * leaves some for the next. */
static rankd_status connect_to_any(rankd_client *client, const struct addrinfo *candidates,
                                   char *host, uint64_t end_ms)
{
    uint64_t left = 0;
    for (const struct addrinfo *next = candidates; next; next = next->ai_next)
        left++;
    rankd_status status = RANKD_IO;
    for (const struct addrinfo *next = candidates;
         left > 0 && (status == RANKD_IO || status == RANKD_TIMEOUT);
         next = next->ai_next, left--) {
        uint64_t now_ms = client_now_ms();
        uint64_t deadline_ms = now_ms + (end_ms > now_ms ? end_ms - now_ms : 0) / left;
        status = connect_to(client, next, deadline_ms);
        if (status == RANKD_OK && client->tls)
            status = shake_hands(client, host, deadline_ms);
    }
    return status;
}

/* It never leaves the machine, so it has no TLS. */
static rankd_status connect_to_socket(rankd_client *client, const char *path, uint32_t timeout_ms)
{
    struct sockaddr_un address;
    address_of_socket(path, &address);
    const struct addrinfo candidate = {
        .ai_family = AF_UNIX, .ai_addr = (struct sockaddr *)&address, .ai_addrlen = sizeof address};
    return connect_to(client, &candidate, client_now_ms() + timeout_ms);
}

static rankd_status connect_to_host(rankd_client *client, const char *text, uint32_t timeout_ms)
{
    const struct addrinfo hints = {.ai_socktype = SOCK_STREAM, .ai_flags = AI_NUMERICSERV};
    struct address address;
    struct addrinfo *found;
    address_parse(text, &address);
    int code = getaddrinfo(address.host, address.port, &hints, &found);
    client->is_unreachable = code != 0;
    if (code != 0)
        return CLIENT_FAIL(client, RANKD_IO, "cannot reach %s: %s", text, gai_strerror(code));

    rankd_status status = connect_to_any(client, found, address.host, client_now_ms() + timeout_ms);
    freeaddrinfo(found);
    return status;
}

rankd_status client_check_address(rankd_client *client, const char *text)
{
    const char *path = address_socket_path(text);
    struct sockaddr_un local;
    struct address address;
    if (path && !address_of_socket(path, &local))
        return CLIENT_FAIL(client, RANKD_INVALID, "a socket's path has at most %zu bytes",
                           sizeof local.sun_path - 1);
    if (!path && !address_parse(text, &address))
        return CLIENT_FAIL(client, RANKD_INVALID, "\"%s\" is not HOST:PORT or unix:PATH", text);
    return RANKD_OK;
}

rankd_status client_connect_to(rankd_client *client, const char *text, uint32_t timeout_ms)
{
    const char *path = address_socket_path(text);
    client_disconnect(client);
    snprintf(client->address, sizeof client->address, "%s", text);
    rankd_status status = client_check_address(client, text);
    if (status == RANKD_OK)
        status = path ? connect_to_socket(client, path, timeout_ms)
                      : connect_to_host(client, text, timeout_ms);
    if (status != RANKD_OK || client->token[0] == '\0')
        return status;
    Rankd__Authenticate authenticate = RANKD__AUTHENTICATE__INIT;
    authenticate.token = client_bytes(client->token);
    return client_put_and_take(client, REQUEST(AUTHENTICATE, authenticate, &authenticate),
                               timeout_ms);
}
