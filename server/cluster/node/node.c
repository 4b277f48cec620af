#include "server/cluster/node/node.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include "proto/text.h"
#include "server/log.h"
#include "storage/base/thread.h"

#define RETRY_NS (50 * MILLISECOND_NS)

void node_halt(const char *format, ...)
{
    char text[1024];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    log_line(LEVEL_ERROR, "%s", text);
    _Exit(1);
}

void node_wake_all(struct node *node)
{
    for (enum worker worker = 0; worker < WORKERS; worker++)
        node_wake(node, worker);
}

bool node_wait(struct node *node, enum worker worker, uint64_t until_ns)
{
    if (!node->workers_end)
        thread_wait_until(&node->wakeups[worker], &node->lock, until_ns);
    return !node->workers_end;
}

bool node_sleep(struct node *node, enum worker worker, uint64_t sleep_ns)
{
    uint64_t until_ns = clock_now_ns() + sleep_ns;
    while (node_wait(node, worker, until_ns) && clock_now_ns() < until_ns)
        continue;
    return !node->workers_end;
}

void node_note_trouble(struct node *node, enum worker worker, const char *text, bool is_lasting)
{
    struct trouble *trouble = &node->troubles[worker];
    if (is_lasting || trouble->refuses_at_ns == 0)
        trouble->refuses_at_ns = clock_tick_ns() + (is_lasting ? 0 : PATIENCE_NS);
    text_copy(trouble->text, sizeof trouble->text, text, strlen(text));
}

void node_clear_trouble(struct node *node, enum worker worker)
{
    node->troubles[worker].refuses_at_ns = 0;
}

bool node_back_off(struct node *node, enum worker worker, const struct fault *fault)
{
    log_line(LEVEL_DEBUG, "%s", fault->text);
    node_note_trouble(node, worker, fault->text, false);
    return node_sleep(node, worker, fault->kind == FAULT_UNAVAILABLE ? RETRY_NS : SECOND_NS);
}

bool node_serves(const struct node *node, bool writes, struct fault *fault)
{
    for (enum worker worker = 0; worker <= (writes ? WORKER_APPENDER : WORKER_KEEPER); worker++) {
        const struct trouble *trouble = &node->troubles[worker];
        if (trouble->refuses_at_ns != 0 && clock_tick_ns() >= trouble->refuses_at_ns)
            return FAIL(fault, FAULT_UNAVAILABLE, "this node cannot %s now: %s",
                        worker == WORKER_APPENDER ? "write" : "serve", trouble->text);
    }
    return true;
}

bool node_is_ready(const struct node *node, struct fault *fault)
{
    if (node->stop_begun_ns != 0)
        return FAIL(fault, FAULT_UNAVAILABLE, "this node is stopping");
    if (!node_serves(node, true, fault))
        return false;
    if (node->applier.copy != COPY_UNNEEDED)
        return FAIL(fault, FAULT_UNAVAILABLE, "this node is copying a peer's store");
    if (!node->outbox.has_claimed)
        return FAIL(fault, FAULT_UNAVAILABLE, "this node is starting");
    if (node->applier.in_store_bytes > 0 && clock_tick_ns() - node->applier.moved_ns >= PATIENCE_NS)
        return FAIL(fault, FAULT_UNAVAILABLE,
                    "this node is busy with a long write, at entry %" PRIu64,
                    node_applied(node) + 1);
    return node_applied(node) >= node->ready_index ||
           FAIL(fault, FAULT_UNAVAILABLE,
                "this node is catching up, at entry %" PRIu64 " of %" PRIu64, node_applied(node),
                node->head);
}

void node_note_news(struct node *node)
{
    node->membership.has_news = true;
    node_wake(node, WORKER_KEEPER);
}
