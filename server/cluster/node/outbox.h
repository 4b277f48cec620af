/* This node's writes on their way into the log. They wait in a queue, go out together as one entry,
 * and are kept as a *sent entry* until that comes back. All need the node's lock.
 *
 * A write that fails in the queue has changed nothing. One that fails later is in doubt. So writes
 * stay there while the node knows that it is behind: a peer's store would lack their results.
 *
 * A *tick* is an entry with no write. It moves the log's date, and shows that the node can write.
 */
#ifndef SERVER_CLUSTER_NODE_OUTBOX_H
#define SERVER_CLUSTER_NODE_OUTBOX_H

#include "server/cluster/node/node.h"

/* What an entry is made of. */
struct new_entry {
    struct entry_head head;
    struct job_list jobs;
    struct command *commands[ENTRY_COMMANDS_MAX]; /* The jobs' come first. */
    struct command own[OUTBOX_UNSTAGES_MAX + 1];
};

void outbox_init(struct outbox *outbox);

/* Takes a write, or a request for an audit. */
void outbox_take(struct node *node, struct job *job);

/* Has an upload's hidden vector deleted. It may be forgotten, so ask again while that is there. */
void outbox_unstage(struct node *node, struct upload_id id);

/* Whether large writes must wait for the log to get shorter. */
bool outbox_log_is_long(const struct node *node);

/* Takes out what may go into the next entry, and sets its count. False if there is nothing. */
bool outbox_pick(struct node *node, struct new_entry *entry);

/* Follows an entry with so many commands, whose call began then; see gathering.h. */
void outbox_gather(struct node *node, size_t served, uint64_t began_ns);

/* Keeps the entry's jobs. False without memory. */
bool outbox_note_sent(struct node *node, struct new_entry *entry, size_t size);

/* NULL if there is none, or if it has come back already. */
struct sent_entry *outbox_find_sent(struct node *node, uint64_t serial);

/* Forgets a sent entry, and adds its jobs to the list. */
void outbox_take_back(struct node *node, struct sent_entry *sent, struct job_list *jobs);

/* Gives the jobs back with that fault. */
void outbox_fail(struct job_list *jobs, const struct fault *fault);

/* The fault of a write that has gone out and cannot be followed further. */
struct fault outbox_doubt(const char *cause);

/* Fails the jobs that are overdue, and those that the node cannot finish. */
void outbox_expire(struct node *node);

#endif
