/* What sessions need to reach the other shards of a cluster. Any thread may use it. */
#ifndef SERVER_SESSION_SHARDING_H
#define SERVER_SESSION_SHARDING_H

#include "server/map/placement.h"

struct job;
struct link; /* A connection to another node, with an open upload or download. */

struct sharding {
    /* Takes a job that is forwarded, on an errand or to be hosted. It comes back through its
     * mailbox. */
    void (*take)(struct sharding *sharding, struct job *job);

    /* Ends the link's upload or download, without waiting. Sets *link to NULL. */
    void (*close_link)(struct link **link);
};

enum way {
    WAY_HERE,      /* To this node's store or log. */
    WAY_COURIER,   /* To one other shard, together with other small jobs. */
    WAY_ERRAND,    /* To a thread that asks any shards, as often as it must. */
    WAY_HOSTING,   /* To one that fetches an expression's guests; after that it goes here. */
    WAY_AFTER_MAP, /* It needs a later map first. */
    WAY_REFUSED,
};

struct course {
    enum way way;
    size_t shard;    /* For the first two ways, */
    uint64_t serial; /* as is this, unless the job has no names. */
};

/* A job whose command was rewritten to have guests. */
struct hosted {
    struct command original;
    struct guests *guests; /* NULL for a write. */
    void (*free)(struct hosted *hosted);
};

#endif
