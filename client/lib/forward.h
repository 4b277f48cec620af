/* What a node of a cluster uses of this library beyond its API, to send commands to another node in
 * their own form. librankd does not export it. */
#ifndef CLIENT_LIB_FORWARD_H
#define CLIENT_LIB_FORWARD_H

#include "rankd/rankd.h"

/* As in the protocol. */
enum forward_effect {
    FORWARD_NO_EFFECT,
    FORWARD_WRITE,
    FORWARD_TIED,
};

struct forward {
    const uint8_t *command;
    size_t size;
    enum forward_effect effect;
    uint64_t shard_serial;
    uint32_t timeout_ms; /* For the other node. */
    bool is_stale;
};

/* Before it connects. It waits for replies without a limit, and asks `gives_up` every second. */
void forward_prepare(rankd_client *client, bool (*gives_up)(void *context), void *context);

rankd_status forward_queue(rankd_client *client, const struct forward *forward);
void forward_flush(rankd_client *client);

/* The result lasts until the next call. It has no bytes if it says only that it is done. */
rankd_status forward_receive(rankd_client *client, const uint8_t **result, size_t *size);

/* Of the node that it has reached last. */
const char *forward_address(const rankd_client *client);

#endif
