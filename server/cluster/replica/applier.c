#include "server/cluster/replica/applier.h"

#include <inttypes.h>
#include <stdio.h>

#include "server/cluster/node/guard.h"
#include "server/cluster/node/outbox.h"
#include "server/cluster/node/reads.h"
#include "server/cluster/replica/auditor.h"
#include "server/cluster/replica/pending.h"
#include "server/session/mailbox.h"

enum {
    IN_STORE_BYTES_MAX = 32 << 20,
    DELAYED_BYTES_MAX = 512 << 10,
    NEWS_BYTES = 2 << 20, /* The others hear of this much progress at once, to trim the log. */
};

static void publish_position(struct node *node)
{
    struct applier *applier = &node->applier;
    uint64_t next_expiry_ms = store_next_expiry_ms(node->store);
    bool awaited_room = node_applied(node) < node->room.shared_until;
    if (next_expiry_ms != applier->next_expiry_ms || awaited_room)
        node_wake(node, WORKER_APPENDER);
    applier->next_expiry_ms = next_expiry_ms;
    applier->position = store_position(node->store);
    node->replication.date_ms = applier->position.date_ms;
    node->replication.applied = node_applied(node);
}

bool applier_init(struct node *node)
{
    struct applier *applier = &node->applier;
    backlog_init(&applier->backlog, node->options.directory);
    publish_position(node);
    applier->submitted = applier->position;
    applier->origin = store_origin_new();
    return applier->origin != NULL;
}

void applier_drop_backlog(struct node *node)
{
    backlog_clear(&node->applier.backlog);
    pending_free(node->applier.next);
    node->applier.next = NULL;
}

void applier_free(struct node *node)
{
    applier_drop_backlog(node);
    store_origin_free(node->applier.origin);
}

void applier_want_copy(struct node *node, enum copy_need need, uint64_t least, const char *cause)
{
    snprintf(node->applier.copy_cause, sizeof node->applier.copy_cause, "%s", cause);
    node->applier.copy = need;
    node->applier.copy_least = least;
    node_note_trouble(node, WORKER_COPIER, "it is copying a peer's store", false);
    node_wake(node, WORKER_COPIER);
}

static void note_failure(struct node *node, uint64_t index, const struct fault *fault)
{
    struct fault told;
    if (node->applier.failure != FAULT_NONE)
        return;
    node->applier.failure = fault->kind;
    fault_set(&told, FAULT_UNAVAILABLE, "it cannot apply entry %" PRIu64 ": %.400s", index,
              fault->text);
    node_note_trouble(node, WORKER_COPIER, told.text, true);
}

static bool takes_entries(const struct node *node)
{
    const struct applier *applier = &node->applier;
    return !node->workers_end && applier->failure == FAULT_NONE && !applier->awaits_audit &&
           applier->copy == COPY_UNNEEDED && applier->in_store_bytes < IN_STORE_BYTES_MAX;
}

/* False if there is none. */
static bool read_next(struct node *node)
{
    struct applier *applier = &node->applier;
    struct raw_entry raw = {.index = applier->submitted.index + 1};
    struct fault fault;
    if (applier->next || applier->backlog.bytes == 0)
        return applier->next != NULL;
    if (backlog_pop(&applier->backlog, &raw, &fault) &&
        pending_new(node, raw, &applier->next, &fault))
        return true;
    fault.kind = FAULT_SYSTEM; /* Whatever is damaged, it is not the store. */
    note_failure(node, raw.index, &fault);
    return false;
}

/* The store may have committed the first writes of this entry before a crash or a failure. */
static void submit(struct node *node, struct pending *pending)
{
    struct applier *applier = &node->applier;
    struct log_position *at = &applier->submitted;
    if (applier->in_store_bytes == 0)
        applier->moved_ns = clock_tick_ns();
    applier->in_store_bytes += pending->held_bytes;
    applier->awaits_audit = pending->entry.head.is_audit;
    size_t left = pending->index == at->index ? at->left : pending->entry.head.count;
    pending_submit(node, pending, left, at);
}

static void feed(struct node *node)
{
    struct applier *applier = &node->applier;
    const struct log_position *at = &applier->submitted;
    while (takes_entries(node) && read_next(node) &&
           applier->next->index <= applier->wanted_index) {
        struct pending *pending = applier->next;
        const struct log_entry *entry = &pending->entry;
        if (pending->index > position_applied(at) + 1 ||
            (entry->head.is_seed && at->epoch != node->epoch)) {
            applier_want_copy(node, COPY_NEEDED, max64(pending->index - 1, 1),
                              "the log does not reach back to its store");
            return;
        }
        applier->next = NULL;
        if (pending->index == at->index &&
            (entry->mark != at->mark || at->left > entry->head.count))
            guard_halt(node, GUARD_OTHER_ENTRIES);
        if (pending->index <= position_applied(at))
            pending_free(pending);
        else
            submit(node, pending);
    }
}

void applier_want(struct node *node, uint64_t index)
{
    node->applier.wanted_index = max64(node->applier.wanted_index, index);
    feed(node);
}

bool applier_add(struct node *node, struct raw_entry entry, struct fault *fault)
{
    struct backlog *backlog = &node->applier.backlog;
    node_lock(node);
    bool is_added = backlog_push(backlog, entry, fault);
    if (is_added) {
        if (entry.index > node->read_index + 1) /* Those between are gone from the log. */
            node->ready_index = max64(node->ready_index, entry.index);
        node->read_index = entry.index;
        node->head = max64(node->head, entry.index);
        node_clear_trouble(node, WORKER_FOLLOWER);
        bool is_urgent = entry.id.run == node->run || backlog->bytes >= DELAYED_BYTES_MAX;
        applier_want(node, is_urgent ? entry.index : 0);
    }
    node_unlock(node);
    return is_added;
}

static void finish_entry(struct node *node, struct pending *pending)
{
    struct applier *applier = &node->applier;
    uint64_t bytes_before = applier->applied_bytes;
    applier->applied_bytes += pending->entry.coder.size;
    if (applier->applied_bytes / NEWS_BYTES != bytes_before / NEWS_BYTES)
        node_note_news(node);
    if (applier->failure == FAULT_NONE && applier->copy == COPY_UNNEEDED)
        node_clear_trouble(node, WORKER_COPIER);
    if (pending->entry.head.is_audit) {
        applier->awaits_audit = false;
        if (applier->failure == FAULT_NONE)
            auditor_begin(node);
    }
    applier->in_store_bytes -= pending->held_bytes;
    pending_free(pending);
}

static void finish_write(struct node *node, struct logged *logged, struct job_list *answered,
                         struct job_list *doubtful)
{
    const struct fault *fault = &logged->write.fault;
    bool has_failed = fault->kind != FAULT_NONE && !fault_is_refusal(fault);
    if (has_failed)
        note_failure(node, logged->position.index, fault);
    if (logged->job) {
        pending_answer(logged);
        STAILQ_INSERT_TAIL(has_failed ? doubtful : answered, logged->job, in_transit);
    }
    store_write_end(&logged->write);
    node->applier.moved_ns = clock_tick_ns();
    if (--logged->pending->in_store == 0)
        finish_entry(node, logged->pending);
}

void applier_after_pass(struct node *node, struct write_list *over)
{
    struct applier *applier = &node->applier;
    struct job_list answered = STAILQ_HEAD_INITIALIZER(answered);
    struct job_list doubtful = STAILQ_HEAD_INITIALIZER(doubtful);
    struct write_list all = *over;
    *over = (struct write_list){0};
    node_lock(node);
    publish_position(node);
    while (all.first) {
        struct write *write = write_list_pop(&all);
        struct logged *logged = (struct logged *)write;
        if (!write->position) {
            write_list_push(over, write);
        } else if (logged->pending) {
            finish_write(node, logged, &answered, &doubtful);
        } else { /* It is applier_run_alone's. */
            logged->is_over = true;
            applier->submitted = applier->position;
            node_wake_all(node);
        }
    }
    if (applier->in_store_bytes == 0 &&
        (applier->failure != FAULT_NONE || applier->copy != COPY_UNNEEDED))
        node_wake_all(node);
    if (!STAILQ_EMPTY(&doubtful)) {
        struct fault doubt = outbox_doubt(node->troubles[WORKER_COPIER].text);
        outbox_fail(&doubtful, &doubt);
    }
    feed(node);
    reads_release(node);
    node_unlock(node);
    mailbox_give_all_back(&answered);
}

bool applier_run_alone(struct node *node, enum worker worker, struct command command,
                       struct log_position position, struct fault *fault)
{
    struct logged logged = {
        {&command, store_origin_new(), CLOCK_NEVER, .position = &logged.position},
        .position = position};
    if (!logged.write.origin)
        return fault_no_memory(fault);
    node_lock(node);
    store_submit(node->store, &logged.write);
    while (!logged.is_over)
        pthread_cond_wait(&node->wakeups[worker], &node->lock);
    node_unlock(node);
    store_origin_free(logged.write.origin);
    *fault = logged.write.fault;
    return fault->kind == FAULT_NONE;
}

void applier_recover(struct node *node)
{
    struct applier *applier = &node->applier;
    while (applier->in_store_bytes > 0 || applier->is_copying)
        if (!node_wait(node, WORKER_FOLLOWER, CLOCK_NEVER))
            return;
    struct origin *origin = store_origin_new(); /* The old one is cancelled for good. */
    if (!origin)
        return;
    store_origin_free(applier->origin);
    applier->origin = origin;
    applier_drop_backlog(node);
    applier->submitted = applier->position;
    node->ready_index = node->head;
    if (applier->failure == FAULT_DAMAGED)
        applier_want_copy(node, COPY_NEEDED, max64(node_applied(node), 1),
                          node->troubles[WORKER_COPIER].text);
    applier->failure = FAULT_NONE;
    node_wake(node, WORKER_COPIER);
}

void applier_end_copy(struct node *node)
{
    node->applier.copy = COPY_UNNEEDED;
    node->ready_index = max64(node->ready_index, node->head);
    node_clear_trouble(node, WORKER_COPIER);
    feed(node);
    reads_release(node);
}
