/* Entries that a node has read and not yet given to its store, in their order. A long one goes on
 * in a temporary file, so that etcd need not keep the log while the node copies a large store. */
#ifndef SERVER_CLUSTER_LOG_BACKLOG_H
#define SERVER_CLUSTER_LOG_BACKLOG_H

#include <sys/queue.h>

#include "server/cluster/log/keys.h"

/* An entry as etcd has it. */
struct raw_entry {
    uint64_t index, revision;
    struct entry_id id;
    size_t size;
    uint8_t *body; /* From malloc. */
};

struct backlog {
    const char *directory;
    uint64_t bytes; /* Of all bodies. */
    STAILQ_HEAD(, backlog_item) in_memory;
    int file; /* Has those after them. -1 if there are none. */
    uint64_t read_at, file_bytes;
};

void backlog_init(struct backlog *backlog, const char *directory);
void backlog_clear(struct backlog *backlog);

/* Takes the body over, even if it fails. */
bool backlog_push(struct backlog *backlog, struct raw_entry entry, struct fault *fault);

/* It must not be empty. The caller gets the body. */
bool backlog_pop(struct backlog *backlog, struct raw_entry *entry, struct fault *fault);

static inline bool backlog_is_long(const struct backlog *backlog)
{
    return backlog->file >= 0;
}

#endif
