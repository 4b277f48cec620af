/* Connects to a host within a time limit, which also covers looking its name up. */
#ifndef SERVER_ETCD_DIAL_H
#define SERVER_ETCD_DIAL_H

#include <stdatomic.h>

#include "proto/address.h"
#include "proto/channel.h"
#include "storage/store.h"

/* A wait ends at `until_ns`, or soon after *signal has stopped being `expected`. */
struct wait_limit {
    uint64_t until_ns;
    const atomic_uint *signal;
    unsigned expected;
};

static inline bool wait_is_called_off(const struct wait_limit *limit)
{
    return *limit->signal != limit->expected;
}

/* False if the limit comes before one of poll's `events`. */
bool wait_for_socket(int fd, short events, const struct wait_limit *limit);

/* `tls` may be NULL. Close the channel whatever this returns. */
bool dial(struct channel *channel, const struct address *address, SSL_CTX *tls,
          const struct wait_limit *limit, struct fault *fault);

#endif
