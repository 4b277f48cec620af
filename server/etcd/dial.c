#include "server/etcd/dial.h"

#include <errno.h>
#include <netdb.h>
#include <poll.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "storage/base/thread.h"

enum {
    SIGNAL_POLL_MS = 25,
    LOOKUPS_MAX = 32,
};

bool wait_for_socket(int fd, short events, const struct wait_limit *limit)
{
    struct pollfd watched = {fd, events, 0};
    uint64_t left_ns;
    do {
        left_ns = clock_left_ns(limit->until_ns);
        uint64_t left_ms = (left_ns + MILLISECOND_NS - 1) / MILLISECOND_NS;
        if (poll(&watched, 1, (int)min64(left_ms, SIGNAL_POLL_MS)) > 0)
            return true;
    } while (left_ns > 0 && !wait_is_called_off(limit));
    return false;
}

/* getaddrinfo cannot be interrupted, so it runs on a thread that may outlast its caller. */
struct lookup {
    atomic_int owners;
    atomic_bool is_done;
    int done_fd;
    struct address address;
    int code;
    struct addrinfo *found;
};

static atomic_int lookups;

static void free_lookup(struct lookup *lookup)
{
    if (lookup->found)
        freeaddrinfo(lookup->found);
    close(lookup->done_fd);
    free(lookup);
    lookups--;
}

static void leave_lookup(struct lookup *lookup)
{
    if (--lookup->owners == 0)
        free_lookup(lookup);
}

static void *run_lookup(void *argument)
{
    const struct addrinfo hints = {.ai_socktype = SOCK_STREAM, .ai_flags = AI_NUMERICSERV};
    struct lookup *lookup = argument;
    lookup->code = getaddrinfo(lookup->address.host, lookup->address.port, &hints, &lookup->found);
    lookup->is_done = true;
    eventfd_write(lookup->done_fd, 1);
    leave_lookup(lookup);
    return NULL;
}

/* NULL without the means. */
static struct lookup *start_lookup(const struct address *address)
{
    pthread_t thread;
    struct lookup *lookup = lookups < LOOKUPS_MAX ? malloc(sizeof *lookup) : NULL;
    if (!lookup)
        return NULL;
    lookups++;
    *lookup = (struct lookup){.owners = 2, .done_fd = eventfd(0, EFD_CLOEXEC), .address = *address};
    if (lookup->done_fd >= 0 && thread_start(&thread, run_lookup, lookup) == 0) {
        pthread_detach(thread);
        return lookup;
    }
    free_lookup(lookup);
    return NULL;
}

static bool look_up(const struct address *address, const struct wait_limit *limit,
                    struct addrinfo **found, struct fault *fault)
{
    const struct addrinfo numeric = {.ai_socktype = SOCK_STREAM,
                                     .ai_flags = AI_NUMERICSERV | AI_NUMERICHOST};
    if (getaddrinfo(address->host, address->port, &numeric, found) == 0)
        return true;
    struct lookup *lookup = start_lookup(address);
    if (!lookup)
        return FAIL(fault, FAULT_UNAVAILABLE, "its name cannot be looked up now");
    bool is_done = wait_for_socket(lookup->done_fd, POLLIN, limit) && lookup->is_done;
    *found = is_done && lookup->code == 0 ? lookup->found : NULL;
    if (*found)
        lookup->found = NULL;
    else
        fault_set(fault, FAULT_UNAVAILABLE, "%s",
                  is_done ? gai_strerror(lookup->code) : "its name was not found in time");
    leave_lookup(lookup);
    return *found != NULL;
}

/* Returns 0 or an errno value. */
static int connect_to(struct channel *channel, const struct addrinfo *candidate,
                      const struct wait_limit *limit)
{
    channel_close(channel);
    channel->fd = socket(candidate->ai_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (channel->fd < 0 || (connect(channel->fd, candidate->ai_addr, candidate->ai_addrlen) != 0 &&
                            errno != EINPROGRESS))
        return errno;
    int code = ETIMEDOUT;
    socklen_t size = sizeof code;
    if (wait_for_socket(channel->fd, POLLOUT, limit))
        getsockopt(channel->fd, SOL_SOCKET, SO_ERROR, &code, &size);
    return code;
}

static bool shake_hands(struct channel *channel, const char *host, SSL_CTX *tls,
                        const struct wait_limit *limit, struct fault *fault)
{
    if (!channel_start_tls(channel, tls, false) || !channel_expect_host(channel, host))
        return fault_no_memory(fault);
    for (enum channel_status status; (status = channel_handshake(channel)) != CHANNEL_OK;) {
        if (status == CHANNEL_FAILED || status == CHANNEL_ENDED)
            return FAIL(fault, FAULT_UNAVAILABLE, "TLS failed: %s",
                        status == CHANNEL_FAILED ? channel->failure : "it closed the connection");
        if (!wait_for_socket(channel->fd, status == CHANNEL_WANTS_READ ? POLLIN : POLLOUT, limit))
            return FAIL(fault, FAULT_UNAVAILABLE, "it did not answer in time");
    }
    return true;
}

bool dial(struct channel *channel, const struct address *address, SSL_CTX *tls,
          const struct wait_limit *limit, struct fault *fault)
{
    struct addrinfo *found;
    if (!look_up(address, limit, &found, fault))
        return false;
    int code = EHOSTUNREACH;
    for (const struct addrinfo *next = found; next && code != 0; next = next->ai_next)
        code = connect_to(channel, next, limit);
    freeaddrinfo(found);
    if (code != 0)
        return FAIL(fault, FAULT_UNAVAILABLE, "%s", strerror(code));
    channel_tune(channel);
    return !tls || shake_hands(channel, address->host, tls, limit, fault);
}
