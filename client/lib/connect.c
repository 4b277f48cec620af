/* From an address to a connection that is ready for requests. */
#include <errno.h>
#include <netdb.h>
#include <openssl/x509v3.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "client/lib/client.h"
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
    if (!channel_start_tls(channel, client->tls, false))
        return client_no_memory(client);
    SSL_set_hostflags(channel->tls, X509_CHECK_FLAG_NO_PARTIAL_WILDCARDS);
    if (!X509_VERIFY_PARAM_set1_ip_asc(SSL_get0_param(channel->tls), host) &&
        (!SSL_set1_host(channel->tls, host) || !SSL_set_tlsext_host_name(channel->tls, host)))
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
                                   char *host)
{
    uint64_t left = 0;
    for (const struct addrinfo *next = candidates; next; next = next->ai_next)
        left++;
    uint64_t end_ms = client_now_ms() + client->timeout_ms;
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

rankd_status rankd_client_connect(rankd_client *client, const char *text)
{
    const struct addrinfo hints = {.ai_socktype = SOCK_STREAM, .ai_flags = AI_NUMERICSERV};
    struct address address;
    struct addrinfo *found;
    client_disconnect(client);
    free(client->upload);
    client->upload = NULL;
    text = text ? text : ADDRESS_DEFAULT;
    if (!address_parse(text, &address))
        return CLIENT_FAIL(client, RANKD_INVALID, "\"%s\" is not HOST:PORT", text);
    snprintf(client->address, sizeof client->address, "%s", text);
    int code = getaddrinfo(address.host, address.port, &hints, &found);
    if (code != 0)
        return CLIENT_FAIL(client, RANKD_IO, "cannot reach %s: %s", text, gai_strerror(code));

    rankd_status status = connect_to_any(client, found, address.host);
    freeaddrinfo(found);
    if (status != RANKD_OK || client->token[0] == '\0')
        return status;
    Rankd__Authenticate authenticate = RANKD__AUTHENTICATE__INIT;
    authenticate.token = client_bytes(client->token);
    return client_call_done(client, REQUEST(AUTHENTICATE, authenticate, &authenticate),
                            client->timeout_ms);
}
