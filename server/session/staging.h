/* An upload of several chunks in a cluster. Each chunk goes into the log as a stage command, which
 * repeats what the first one said; see storage/write/staged.h.
 *
 * A *staging* lasts while its session or any of its jobs has it. Its hidden vector is deleted some
 * time after that, so an upload is given up by letting go of it. */
#ifndef SERVER_SESSION_STAGING_H
#define SERVER_SESSION_STAGING_H

#include <pthread.h>
#include <sys/queue.h>

#include "storage/store.h"

/* All of one node. */
struct stagings {
    uint64_t owner;
    pthread_mutex_t lock; /* Guards the rest. */
    uint64_t last_serial;
    LIST_HEAD(, open_staging) open;
};

struct open_staging {
    LIST_ENTRY(open_staging) in_all;
    struct stagings *all;
    size_t holders;       /* They are all on one event loop. */
    struct fault failure; /* The cluster's: why a chunk has not reached the log. */
    struct staging facts;
    struct upload_options options;
    uint64_t expires_at_ms;
    size_t name_bytes;
    uint8_t name[];
};

void stagings_init(struct stagings *all, uint64_t owner);
bool stagings_have(struct stagings *all, uint64_t serial);

/* For the first command of an upload. The caller is its first holder. NULL without memory. */
struct open_staging *staging_open(struct stagings *all, const struct command *first);

/* Turns a chunk's command into a stage, which is one more holder. */
void staging_convert(struct open_staging *staging, struct command *command);

/* Sets *staging to NULL, which it may be already. */
void staging_let_go(struct open_staging **staging);

#endif
