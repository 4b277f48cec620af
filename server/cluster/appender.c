#include "server/cluster/appender.h"

#include "server/cluster/node/guard.h"
#include "server/cluster/node/members.h"
#include "server/cluster/node/outbox.h"
#include "server/cluster/node/room.h"

#define TICK_GAP_MS 10 /* At least, between entries that only move the date. */
#define IDLE_NS (250 * MILLISECOND_NS)

struct appender {
    struct node *node;
    struct guarded guarded;
    struct new_entry entry;
    struct buffer body;
    uint64_t serial;
    uint64_t date_ms; /* Of its last entry. */

    /* The writer's key, as it was last seen. */
    uint64_t writer_changed_at;
    struct entry_id last;
    bool may_have_strays; /* Pieces after that entry, which belong to none. */

    /* Of the entry at hand. */
    size_t next_piece; /* The first goes last, with the entry's own key. */
    bool may_be_in_log;
};

/* Reads take the log's date, so that must move on when a vector is due to expire. Returns how long
 * that is away. */
static uint64_t tick_for_expiry(const struct appender *appender)
{
    struct node *node = appender->node;
    uint64_t expiry_ms = node->applier.next_expiry_ms;
    uint64_t now_ms = clock_date_ms();
    if (expiry_ms <= max64(node->applier.position.date_ms, appender->date_ms))
        return IDLE_NS;
    uint64_t due_ms = max64(expiry_ms, appender->date_ms + TICK_GAP_MS);
    if (due_ms > now_ms)
        return min64(due_ms - now_ms, IDLE_NS / MILLISECOND_NS) * MILLISECOND_NS;
    node->outbox.wants_tick = true;
    return IDLE_NS;
}

/* Only a majority of the replicas can let the log get shorter. */
static void note_if_stuck(struct node *node)
{
    if (outbox_log_is_long(node) && !members_have_majority(node))
        node_note_trouble(node, WORKER_APPENDER,
                          "the log is full, since half of the replicas or more are down; start "
                          "them, or forget them",
                          false);
    else if (node->outbox.has_claimed)
        node_clear_trouble(node, WORKER_APPENDER);
}

static bool await_entry(struct appender *appender)
{
    struct node *node = appender->node;
    while (!node->membership.has_self)
        if (!node_wait(node, WORKER_APPENDER, CLOCK_NEVER))
            return false;
    while (gathering_goes_on(&node->outbox.gathering) &&
           node_wait(node, WORKER_APPENDER, node->outbox.gathering.until_ns))
        continue;
    while (!node->workers_end) {
        struct fault fault;
        if (!members_check_clock(node, &fault)) {
            node_note_trouble(node, WORKER_APPENDER, fault.text, false);
            node->outbox.wants_tick = true; /* Its success ends the trouble. */
            node_wait(node, WORKER_APPENDER, clock_now_ns() + IDLE_NS);
            continue;
        }
        uint64_t wait_ns = tick_for_expiry(appender);
        bool was_held = node->outbox.is_held;
        bool has_entry = outbox_pick(node, &appender->entry);
        if (node->outbox.is_held && !was_held)
            node_wake(node, WORKER_KEEPER);
        if (has_entry)
            return true;
        note_if_stuck(node);
        node_wait(node, WORKER_APPENDER, clock_now_ns() + wait_ns);
    }
    return false;
}

/* An empty entry follows, whose success ends the trouble. */
static void drop_entry(struct node *node, struct job_list *jobs, const struct fault *fault)
{
    outbox_fail(jobs, fault);
    room_note_sent(node, 0);
    node->outbox.wants_tick = true;
}

static bool pack(struct appender *appender)
{
    struct node *node = appender->node;
    struct new_entry *entry = &appender->entry;
    struct fault fault;
    entry->head.id = (struct entry_id){node->run, ++appender->serial};
    entry->head.date_ms = appender->date_ms = clock_date_ms();
    appender->next_piece = 1;
    appender->may_be_in_log = false;
    node_unlock(node);
    if (appender->body.capacity > (size_t)2 * PIECE_BYTES)
        buffer_free(&appender->body);
    buffer_consume(&appender->body, buffer_size(&appender->body));
    bool is_packed = log_entry_write(&appender->body, entry->head, entry->commands, &fault);
    node_lock(node);
    if (is_packed && outbox_note_sent(node, entry, buffer_size(&appender->body)))
        return true;
    if (is_packed)
        fault_no_memory(&fault);
    drop_entry(node, &entry->jobs, &fault);
    node_back_off(node, WORKER_APPENDER, &fault);
    return false;
}

static struct bytes piece_of(const struct buffer *body, size_t piece)
{
    size_t start = piece * PIECE_BYTES;
    return (struct bytes){buffer_bytes(body) + start,
                          min64(PIECE_BYTES, buffer_size(body) - start)};
}

enum outcome {
    OUTCOME_GOES_ON, /* The entry needs another call. */
    OUTCOME_FAILED,  /* This attempt has. */
    OUTCOME_IN_LOG,
    OUTCOME_UNKNOWABLE, /* The writer's key, which would tell, is gone. */
};

/* The writer's key was not as expected, or the entry's pieces are gone. */
static enum outcome take_writer(struct appender *appender, struct fault *fault)
{
    struct etcd_item writer = appender->guarded.writer;
    appender->last = value_read_writer(writer.value);
    appender->writer_changed_at = writer.changed_at;
    if (entry_id_equal(appender->last, appender->entry.head.id))
        return OUTCOME_IN_LOG;
    appender->may_have_strays = true;
    appender->next_piece = 1;
    if (writer.version != 0 || !appender->may_be_in_log)
        return OUTCOME_GOES_ON;
    fault_set(fault, FAULT_UNAVAILABLE, "this node was forgotten meanwhile");
    return OUTCOME_UNKNOWABLE;
}

enum call {
    CALL_DELETES_STRAYS, /* It has no put, so it also frees an etcd that is over its quota. */
    CALL_PUTS_PIECE,
    CALL_PUTS_ENTRY,
};

static enum call prepare_call(struct appender *appender, const struct value_text *writer_value)
{
    const struct node *node = appender->node;
    const struct keys *keys = &node->keys;
    struct entry_id id = appender->entry.head.id;
    size_t piece = appender->next_piece;
    struct etcd_txn *txn = guarded_begin(&appender->guarded);
    etcd_if_changed_at(txn, key_of_writer(keys, node->address), appender->writer_changed_at);
    if (appender->may_have_strays) {
        keys_delete_pieces_after(
            keys, txn, appender->last.run ? appender->last : (struct entry_id){node->run, 0});
        return CALL_DELETES_STRAYS;
    }
    if (piece > 1) /* Strays are deleted all at once, so the first piece stands for all. */
        etcd_if_version_reaches(txn, key_of_piece(keys, id, 1), 1);
    if (piece * PIECE_BYTES < buffer_size(&appender->body)) {
        etcd_put(txn, key_of_piece(keys, id, piece), piece_of(&appender->body, piece));
        return CALL_PUTS_PIECE;
    }
    etcd_put(txn, key_of_entry(keys, id, buffer_size(&appender->body)),
             piece_of(&appender->body, 0));
    etcd_put(txn, key_of_head(keys), (struct bytes){0});
    etcd_put(txn, key_of_writer(keys, node->address), bytes_of_text(writer_value->text));
    return CALL_PUTS_ENTRY;
}

static enum outcome attempt(struct appender *appender, struct fault *fault)
{
    struct guarded *guarded = &appender->guarded;
    struct value_text writer_value = value_of_writer(appender->entry.head.id);
    enum call call = prepare_call(appender, &writer_value);
    if (!guarded_run(guarded, fault)) {
        if (call == CALL_PUTS_ENTRY && guarded->caller.failure != ETCD_NOT_DONE)
            appender->may_be_in_log = true;
        return OUTCOME_FAILED;
    }
    if (!guarded->txn.was_met)
        return take_writer(appender, fault);
    appender->may_have_strays = false;
    if (call == CALL_PUTS_PIECE)
        appender->next_piece++;
    if (call != CALL_PUTS_ENTRY)
        return OUTCOME_GOES_ON;
    appender->writer_changed_at = guarded->txn.revision;
    appender->last = appender->entry.head.id;
    return OUTCOME_IN_LOG;
}

static void note_in_log(struct appender *appender)
{
    struct node *node = appender->node;
    uint64_t index = appender->guarded.head.version;
    struct sent_entry *sent = outbox_find_sent(node, appender->serial);
    if (sent)
        sent->index = index;
    if (!node->outbox.has_claimed)
        node->ready_index = max64(node->ready_index, index);
    node->outbox.has_claimed = true;
    room_note_sent(node, index);
    note_if_stuck(node);
}

/* The next entry has the same condition, so once that is in the log, this one cannot come late. */
static void give_up(struct appender *appender, const struct fault *cause)
{
    struct node *node = appender->node;
    struct job_list jobs = STAILQ_HEAD_INITIALIZER(jobs);
    struct sent_entry *sent = outbox_find_sent(node, appender->serial);
    struct fault fault = appender->may_be_in_log ? outbox_doubt(cause->text) : *cause;
    if (sent)
        outbox_take_back(node, sent, &jobs);
    drop_entry(node, &jobs, &fault);
    if (buffer_size(&appender->body) > PIECE_BYTES)
        appender->may_have_strays = true;
}

/* Tries for as long as requests may wait. */
static bool reaches_log(struct appender *appender, struct fault *fault)
{
    struct node *node = appender->node;
    for (;;) {
        node_unlock(node);
        enum outcome outcome = attempt(appender, fault);
        node_lock(node);
        if (outcome == OUTCOME_IN_LOG || outcome == OUTCOME_UNKNOWABLE)
            return outcome == OUTCOME_IN_LOG;
        if (outcome == OUTCOME_GOES_ON)
            continue;
        if (!node_back_off(node, WORKER_APPENDER, fault) || !node_serves(node, true, fault))
            return false;
    }
}

static void send_entry(struct appender *appender)
{
    struct fault fault;
    uint64_t began_ns = clock_now_ns();
    if (reaches_log(appender, &fault))
        note_in_log(appender);
    else
        give_up(appender, &fault);
    outbox_gather(appender->node, appender->entry.head.count, began_ns);
}

void *appender_run(void *argument)
{
    struct appender appender = {.node = argument};
    guarded_init(&appender.guarded, appender.node);
    node_lock(appender.node);
    while (await_entry(&appender))
        if (pack(&appender))
            send_entry(&appender);
    node_unlock(appender.node);
    guarded_free(&appender.guarded);
    buffer_free(&appender.body);
    return NULL;
}
