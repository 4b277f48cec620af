#include "server/cluster/node/outbox.h"

#include <stdlib.h>

#include "server/cluster/node/members.h"
#include "server/cluster/node/room.h"
#include "server/session/mailbox.h"

enum {
    SMALL_JOB_BYTES = 16 << 10,
    GATHERED_BYTES_MAX = 64 << 10, /* So much is worth a call of its own. */
    COMMAND_BYTES = 64,            /* Beside what it borrows. */
    PICKED_BYTES = PIECE_BYTES - (64 << 10),
    PICKED_JOBS_MAX = ENTRY_COMMANDS_MAX - OUTBOX_UNSTAGES_MAX,
    LONG_LOG_BYTES = 16 << 20, /* From here on large writes wait, */
    FULL_LOG_BYTES = 32 << 20, /* and from here on all. */
};

void outbox_init(struct outbox *outbox)
{
    STAILQ_INIT(&outbox->queue);
    TAILQ_INIT(&outbox->sent);
    outbox->wants_tick = true;
}

struct fault outbox_doubt(const char *cause)
{
    struct fault fault;
    fault_set(&fault, FAULT_IN_DOUBT, "the write may or may not have happened: %.400s", cause);
    return fault;
}

/* An upload must not go on with a hole, nor a session after a missed timeout. */
static void note_failure(struct job *job)
{
    if (job->staging && job->staging->failure.kind == FAULT_NONE) {
        job->staging->failure = job->write.fault;
        if (job->write.fault.kind == FAULT_IN_DOUBT)
            fault_set(&job->staging->failure, FAULT_UNAVAILABLE, "a chunk of this upload was lost");
    }
    if (job->write.fault.kind == FAULT_TIMEOUT)
        job->log_origin->is_cancelled = true;
}

void outbox_fail(struct job_list *jobs, const struct fault *fault)
{
    for (struct job *job = STAILQ_FIRST(jobs); job; job = STAILQ_NEXT(job, in_transit)) {
        job->write.fault = *fault;
        note_failure(job);
    }
    mailbox_give_all_back(jobs);
}

static bool check_goes_on(const struct node *node, struct job *job, uint64_t now_ns)
{
    struct fault *fault = &job->write.fault;
    if (job->log_origin->is_cancelled || now_ns >= job->deadline_ns)
        return fault_timeout(fault);
    if (job->staging && job->staging->failure.kind != FAULT_NONE) {
        *fault = job->staging->failure;
        return false;
    }
    return node_serves(node, true, fault);
}

void outbox_take(struct node *node, struct job *job)
{
    struct fault *fault = &job->write.fault;
    job->log_bytes = COMMAND_BYTES + command_borrowed_bytes(&job->command);
    if (!check_goes_on(node, job, clock_tick_ns()) || !room_check(node, job, fault) ||
        !members_check_know(node, job->command.kind, fault)) {
        note_failure(job);
        mailbox_give_back(job);
        return;
    }
    STAILQ_INSERT_TAIL(&node->outbox.queue, job, in_transit);
    node->outbox.job_bytes += job->log_bytes;
    if (node->outbox.job_bytes >= GATHERED_BYTES_MAX)
        node->outbox.gathering.missing = 0;
    if (gathering_add(&node->outbox.gathering))
        node_wake(node, WORKER_APPENDER);
}

void outbox_unstage(struct node *node, struct upload_id id)
{
    struct outbox *outbox = &node->outbox;
    for (size_t i = 0; i < outbox->unstage_count; i++)
        if (outbox->unstages[i].owner == id.owner && outbox->unstages[i].serial == id.serial)
            return;
    if (outbox->unstage_count < OUTBOX_UNSTAGES_MAX)
        outbox->unstages[outbox->unstage_count++] = id;
}

/* The first entry does not count, since the last that all have applied always stays. */
static uint64_t log_bytes(const struct node *node)
{
    return ledger_weight_from(&node->ledger, node->ledger.first + 1) + node->outbox.sent_bytes;
}

bool outbox_log_is_long(const struct node *node)
{
    return log_bytes(node) >= LONG_LOG_BYTES;
}

static void load(struct new_entry *entry, struct command *command)
{
    entry->commands[entry->head.count++] = command;
}

/* Small writes pass large ones that wait, but never those of their own session. */
static void pick_jobs(struct node *node, struct new_entry *entry)
{
    struct outbox *outbox = &node->outbox;
    struct job_list all = STAILQ_HEAD_INITIALIZER(all);
    uint64_t in_log_bytes = log_bytes(node);
    size_t entry_bytes = 0;
    size_t shares_left = room_count_shares(node);
    outbox->rounds++;
    STAILQ_CONCAT(&all, &outbox->queue);
    while (!STAILQ_EMPTY(&all) && entry->head.count < PICKED_JOBS_MAX) {
        struct job *job = STAILQ_FIRST(&all);
        bool is_small = job->log_bytes <= SMALL_JOB_BYTES;
        bool multiplies = command_multiplies(&job->command);
        bool goes = job->log_origin->passed_in_round != outbox->rounds &&
                    (!multiplies || shares_left > 0) &&
                    in_log_bytes < (is_small ? FULL_LOG_BYTES : LONG_LOG_BYTES) &&
                    (entry_bytes == 0 || entry_bytes + job->log_bytes <= PICKED_BYTES);
        job_list_move_first(&all, goes ? &entry->jobs : &outbox->queue);
        if (!goes) {
            job->log_origin->passed_in_round = outbox->rounds;
            continue;
        }
        load(entry, &job->command);
        entry->head.is_audit |= job->asked == COMMAND_CLUSTER_VERIFY;
        entry_bytes += job->log_bytes;
        shares_left -= multiplies;
    }
    STAILQ_CONCAT(&outbox->queue, &all);
    outbox->job_bytes -= entry_bytes;
    outbox->is_held = in_log_bytes >= LONG_LOG_BYTES && !STAILQ_EMPTY(&outbox->queue);
}

/* Fails those that may not go on, with all that must not take effect after them. */
static void fail_what_cannot_go(struct node *node)
{
    struct outbox *outbox = &node->outbox;
    struct job_list all = STAILQ_HEAD_INITIALIZER(all);
    struct job_list failed = STAILQ_HEAD_INITIALIZER(failed);
    uint64_t now_ns = clock_tick_ns();
    STAILQ_CONCAT(&all, &outbox->queue);
    while (!STAILQ_EMPTY(&all)) {
        struct job *job = STAILQ_FIRST(&all);
        bool goes_on = check_goes_on(node, job, now_ns);
        job_list_move_first(&all, goes_on ? &outbox->queue : &failed);
        if (!goes_on) {
            note_failure(job);
            outbox->job_bytes -= job->log_bytes;
        }
    }
    mailbox_give_all_back(&failed);
}

bool outbox_pick(struct node *node, struct new_entry *entry)
{
    struct outbox *outbox = &node->outbox;
    struct command *own = entry->own;
    entry->head = (struct entry_head){0};
    STAILQ_INIT(&entry->jobs);
    fail_what_cannot_go(node);
    outbox->is_held = false;
    if (!node_is_behind(node))
        pick_jobs(node, entry);
    room_share_out(node, entry->commands, entry->head.count);
    if (log_bytes(node) < FULL_LOG_BYTES) {
        for (size_t i = 0; i < outbox->unstage_count; i++, own++) {
            *own = (struct command){COMMAND_UNSTAGE, .upload.staging.id = outbox->unstages[i]};
            load(entry, own);
        }
        outbox->unstage_count = 0;
    }
    if (entry->head.count == 0 && outbox->wants_tick) {
        *own = (struct command){.kind = COMMAND_MARK};
        load(entry, own);
    }
    outbox->wants_tick = false;
    return entry->head.count > 0;
}

void outbox_gather(struct node *node, size_t served, uint64_t began_ns)
{
    if (node->outbox.job_bytes < GATHERED_BYTES_MAX)
        gathering_begin(&node->outbox.gathering, served, began_ns);
}

bool outbox_note_sent(struct node *node, struct new_entry *entry, size_t size)
{
    if (STAILQ_EMPTY(&entry->jobs))
        return true;
    struct sent_entry *sent = malloc(sizeof *sent);
    if (!sent)
        return false;
    *sent = (struct sent_entry){.serial = entry->head.id.serial, .size = size};
    STAILQ_INIT(&sent->jobs);
    STAILQ_CONCAT(&sent->jobs, &entry->jobs);
    TAILQ_INSERT_TAIL(&node->outbox.sent, sent, in_outbox);
    node->outbox.sent_bytes += size;
    return true;
}

struct sent_entry *outbox_find_sent(struct node *node, uint64_t serial)
{
    struct sent_entry *sent = TAILQ_FIRST(&node->outbox.sent);
    while (sent && sent->serial != serial)
        sent = TAILQ_NEXT(sent, in_outbox);
    return sent;
}

void outbox_take_back(struct node *node, struct sent_entry *sent, struct job_list *jobs)
{
    STAILQ_CONCAT(jobs, &sent->jobs);
    TAILQ_REMOVE(&node->outbox.sent, sent, in_outbox);
    node->outbox.sent_bytes -= sent->size;
    free(sent);
}

/* An entry that is not known to be in the log is left to the appender, which knows more. */
void outbox_expire(struct node *node)
{
    struct fault cause = {FAULT_UNAVAILABLE, "this node took a peer's store that has it"};
    struct job_list jobs = STAILQ_HEAD_INITIALIZER(jobs);
    bool serves = node_serves(node, false, &cause);
    fail_what_cannot_go(node);
    for (struct sent_entry *next, *sent = TAILQ_FIRST(&node->outbox.sent); sent; sent = next) {
        next = TAILQ_NEXT(sent, in_outbox);
        if (sent->index != 0 && (!serves || sent->index <= node_applied(node)))
            outbox_take_back(node, sent, &jobs);
    }
    struct fault doubt = outbox_doubt(cause.text);
    outbox_fail(&jobs, &doubt);
}
