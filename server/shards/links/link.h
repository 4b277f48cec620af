/* A *link* is a connection to one node of a shard. If that node fails, it moves to another and
 * sends its commands again, unless that could make a write happen twice. */
#ifndef SERVER_SHARDS_LINKS_LINK_H
#define SERVER_SHARDS_LINKS_LINK_H

#include "rankd/rankd.h"
#include "server/coding/results.h"
#include "server/shards/links/errand.h"

struct link {
    rankd_client *client;
    char shard[SHARD_NAME_BYTES];
    size_t unanswered;
    bool is_uploading, is_downloading;
    enum result_kind download_kind; /* Of the first chunk. */
    bool is_spoilt;                 /* It must not be used for anything else. */
    bool is_lost;                   /* No node has answered. */
    struct errand *errand;          /* That is using it. */

    /* Its pool's. */
    struct contact *contact;
    unsigned lane;
    struct link *next;
    char addresses[]; /* As the map had them. */
};

/* Tries the shard's nodes in turn, from `first` on if that is one of them. */
bool link_open(const struct node *node, const struct shard *shard, const char *first,
               struct link **link, struct fault *fault);

/* Takes NULL too. */
void link_close(struct link *link);

/* Queues a command. With a serial number, the shard must have that. After a failure, the command
 * has not run. */
bool link_send(struct link *link, struct errand *errand, struct command *command, uint64_t serial,
               struct fault *fault);

/* Sends what is queued. A failure shows when the replies are taken. */
void link_flush(struct link *link);

/* Takes the reply to the oldest command that has none. Give that one, to have its result checked,
 * or NULL for any write. */
bool link_receive(struct link *link, struct errand *errand, struct command *command,
                  struct answer *answer, struct fault *fault);

static inline bool link_has_transfer(const struct link *link)
{
    return !link->is_spoilt && (link->is_uploading || link->is_downloading);
}

#endif
