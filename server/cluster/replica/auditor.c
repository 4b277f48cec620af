#include "server/cluster/replica/auditor.h"

#include "server/cluster/replica/digest.h"
#include "server/log.h"

#define STEP_NS (20 * MILLISECOND_NS)
#define READER_BYTES (4 << 20)

struct walk {
    struct node *node;
    struct audit audit;
    struct snapshot *snapshot;
    uint64_t date_ms;
    struct reader *reader;
    struct download *download;
    struct digest digest;
};

static void note_end(struct node *node, struct audit audit, const struct fault *fault)
{
    if (audit.index != node->auditor.audit.index)
        return;
    audit.state = fault ? AUDIT_FAILED : AUDIT_DONE;
    node->auditor.audit = audit;
    node_note_news(node);
    if (fault)
        log_line(LEVEL_ERROR, "cannot digest the store: %s", fault->text);
    if (fault && fault->kind == FAULT_DAMAGED)
        node->replication.saw_damage = true;
}

void auditor_begin(struct node *node)
{
    struct auditor *auditor = &node->auditor;
    struct fault fault;
    store_snapshot_free(auditor->snapshot);
    auditor->audit = (struct audit){.index = node_applied(node), .state = AUDIT_RUNNING};
    auditor->date_ms = node->applier.position.date_ms;
    if (!store_snapshot_open(node->store, &auditor->snapshot, &fault)) {
        store_snapshot_free(auditor->snapshot);
        auditor->snapshot = NULL;
        note_end(node, auditor->audit, &fault);
    }
    node_wake(node, WORKER_AUDITOR);
}

static bool is_still_wanted(const struct walk *walk)
{
    struct node *node = walk->node;
    node_lock(node);
    bool is_wanted = !node->workers_end && node->auditor.audit.index == walk->audit.index;
    node_unlock(node);
    return is_wanted;
}

/* The caller ends the read, whatever this returns. */
static bool run_read(struct walk *walk, struct command *command, struct read *read,
                     struct fault *fault)
{
    enum read_state state = READ_PAUSED;
    command->now_ms = walk->date_ms;
    *read = (struct read){command, .download = &walk->download, .snapshot = walk->snapshot};
    while (state == READ_PAUSED && is_still_wanted(walk))
        state = store_read(walk->reader, read, (struct pace){clock_now_ns() + STEP_NS, true});
    if (state == READ_FAILED)
        *fault = read->fault;
    return state == READ_PAUSED ? fault_stopping(fault) : state == READ_DONE;
}

static bool digest_vector(struct walk *walk, const struct listed *vector, struct fault *fault)
{
    struct command command = {.kind = COMMAND_EXPORT, .name = listed_name(vector)};
    if (vector->damaged)
        return FAIL(fault, FAULT_DAMAGED, "a vector's record is damaged");
    digest_add_vector(&walk->digest, vector);
    walk->audit.vectors++;
    for (bool more = true; more; command = (struct command){.kind = COMMAND_NEXT}) {
        struct read read;
        bool is_read = run_read(walk, &command, &read, fault);
        if (is_read)
            digest_add_chunk(&walk->digest, read.result.export_chunk);
        more = read.result.more;
        store_read_end(&read);
        if (!is_read)
            return false;
    }
    return true;
}

static bool digest_all(struct walk *walk, struct fault *fault)
{
    uint8_t after[SHORT_NAME_BYTES_MAX];
    struct command command = {COMMAND_LIST, .list.after.data = after};
    bool is_well = true;
    for (bool more = true; more && is_well;) {
        struct read read;
        is_well = run_read(walk, &command, &read, fault);
        for (size_t i = 0; is_well && i < read.result.listing.count; i++) {
            const struct listed *vector = &read.result.listing.items[i];
            is_well = digest_vector(walk, vector, fault);
            memcpy(after, vector->name.data, vector->name.size);
            command.list.after.size = vector->name.size;
        }
        more = read.result.more;
        store_read_end(&read);
    }
    return is_well;
}

static bool run_walk(struct walk *walk, struct fault *fault)
{
    walk->reader = store_reader_new(walk->node->store, READER_BYTES);
    bool has_begun = (walk->reader && digest_begin(&walk->digest)) || fault_no_memory(fault);
    bool is_done = has_begun && digest_all(walk, fault);
    if (has_begun)
        walk->audit.digest = digest_end(&walk->digest);
    store_download_close(&walk->download);
    store_reader_free(walk->reader);
    store_snapshot_free(walk->snapshot);
    return is_done;
}

void *auditor_run(void *argument)
{
    struct node *node = argument;
    struct auditor *auditor = &node->auditor;
    node_lock(node);
    while (!node->workers_end) {
        if (!auditor->snapshot) {
            node_wait(node, WORKER_AUDITOR, CLOCK_NEVER);
            continue;
        }
        struct walk walk = {node, auditor->audit, auditor->snapshot, .date_ms = auditor->date_ms};
        struct fault fault;
        auditor->snapshot = NULL;
        node_unlock(node);
        bool is_done = run_walk(&walk, &fault);
        node_lock(node);
        if (!node->workers_end)
            note_end(node, walk.audit, is_done ? NULL : &fault);
    }
    node_unlock(node);
    return NULL;
}
