#include "server/cluster/watchdog.h"

#include "server/cluster/forget.h"
#include "server/cluster/node/outbox.h"
#include "server/cluster/node/reads.h"
#include "server/cluster/replica/applier.h"
#include "server/log.h"

#define LOOK_NS (20 * MILLISECOND_NS)
#define COMPLAINT_GAP_NS (30 * SECOND_NS)

/* The peers may have the same damage, and then no copy helps. */
#define REPAIR_GAP_NS (60 * SECOND_NS)

struct watchdog {
    struct node *node;
    bool was_ready;
    uint64_t complained_ns, repaired_ns; /* 0 for never. */
};

static void tell_changes(struct watchdog *watchdog)
{
    struct node *node = watchdog->node;
    struct fault fault;
    bool is_ready = node_is_ready(node, &fault);
    if (is_ready != watchdog->was_ready)
        node_note_news(node);
    if (is_ready && !watchdog->was_ready) {
        log_line(LEVEL_INFO, "serving the cluster \"%s\" as %s", node->options.cluster,
                 node->address);
        watchdog->complained_ns = 0;
        node_wake(node, WORKER_APPENDER); /* Writes have waited for this. */
    }
    watchdog->was_ready = is_ready;
    if (clock_is_ago(watchdog->complained_ns, COMPLAINT_GAP_NS) &&
        !node_serves(node, true, &fault)) {
        log_line(LEVEL_WARN, "%s", fault.text);
        watchdog->complained_ns = clock_now_ns();
    }
}

static void repair_damage(struct watchdog *watchdog)
{
    struct node *node = watchdog->node;
    if (!node->replication.saw_damage || !watchdog->was_ready ||
        !clock_is_ago(watchdog->repaired_ns, REPAIR_GAP_NS))
        return;
    node->replication.saw_damage = false;
    watchdog->repaired_ns = clock_now_ns();
    applier_want_copy(node, COPY_WISHED, node->applier.submitted.index, "its store is damaged");
}

void *watchdog_run(void *argument)
{
    struct node *node = argument;
    struct watchdog watchdog = {.node = node};
    node_lock(node);
    while (node_sleep(node, WORKER_WATCHDOG, LOOK_NS)) {
        applier_want(node, node->read_index);
        reads_expire(node);
        outbox_expire(node);
        forget_expire(node);
        tell_changes(&watchdog);
        repair_damage(&watchdog);
        if (node->stop_begun_ns != 0 &&
            clock_is_ago(node->stop_begun_ns, REPLICATION_STOP_GRACE_NS))
            store_begin_stop(node->store);
    }
    node_unlock(node);
    return NULL;
}
