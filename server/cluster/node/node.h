/* What every worker does with its node: waiting, and telling of trouble. */
#ifndef SERVER_CLUSTER_NODE_NODE_H
#define SERVER_CLUSTER_NODE_NODE_H

#include "server/cluster/node/state.h"

/* Long enough for etcd to elect a leader, and short enough for a client to try another node. */
#define PATIENCE_NS (3 * SECOND_NS)

/* Ends the process, for a reason that only an operator can mend. The store needs no tidying. */
__attribute__((noreturn, format(printf, 1, 2))) void node_halt(const char *format, ...);

static inline void node_lock(struct node *node)
{
    pthread_mutex_lock(&node->lock);
}

static inline void node_unlock(struct node *node)
{
    pthread_mutex_unlock(&node->lock);
}

/* The rest needs the lock. */

static inline void node_wake(struct node *node, enum worker worker)
{
    pthread_cond_signal(&node->wakeups[worker]);
}

void node_wake_all(struct node *node);

/* The first returns when it is woken, and the second only after its time. Both give false once the
 * workers must end. */
bool node_wait(struct node *node, enum worker worker, uint64_t until_ns);
bool node_sleep(struct node *node, enum worker worker, uint64_t sleep_ns);

/* Requests wait a few seconds for a trouble to pass, unless it `is_lasting`. */
void node_note_trouble(struct node *node, enum worker worker, const char *text, bool is_lasting);
void node_clear_trouble(struct node *node, enum worker worker);

/* Notes a failed attempt as trouble, and sleeps until the next. */
bool node_back_off(struct node *node, enum worker worker, const struct fault *fault);

/* Fails if a trouble has lasted too long for reads, or for writes, to wait. */
bool node_serves(const struct node *node, bool writes, struct fault *fault);

/* The same for both, but it also fails while the node is starting, behind, busy or stopping. */
bool node_is_ready(const struct node *node, struct fault *fault);

static inline uint64_t node_applied(const struct node *node)
{
    return position_applied(&node->applier.position);
}

/* Whether it has yet to catch up, after its start, a failure, a gap in the log or a copy. */
static inline bool node_is_behind(const struct node *node)
{
    return node->applier.copy != COPY_UNNEEDED || !node->outbox.has_claimed ||
           node_applied(node) < node->ready_index;
}

/* Has the keeper publish this member's record soon. */
void node_note_news(struct node *node);

#endif
