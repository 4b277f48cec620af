#include "server/cluster/replica/pending.h"

#include <stdlib.h>

#include "server/cluster/node/outbox.h"

static bool read_entry(const struct node *node, struct raw_entry raw, struct log_entry *entry,
                       struct fault *fault)
{
    return log_entry_read(entry, raw.body, raw.size, &node->replication.scripts, fault) &&
           (entry_id_equal(entry->head.id, raw.id) ||
            FAIL(fault, FAULT_DAMAGED, "it is under another's key"));
}

bool pending_new(const struct node *node, struct raw_entry raw, struct pending **result,
                 struct fault *fault)
{
    struct log_entry entry;
    if (!read_entry(node, raw, &entry, fault)) {
        log_entry_free(&entry);
        return false;
    }
    size_t size = sizeof(struct pending) + entry.head.count * sizeof(struct logged);
    struct pending *pending = calloc(1, size);
    if (!pending) {
        log_entry_free(&entry);
        return fault_no_memory(fault);
    }
    *result = pending;
    pending->index = raw.index;
    pending->revision = raw.revision;
    pending->entry = entry;
    pending->held_bytes = size + raw.size + entry.coder.list_bytes;
    return true;
}

void pending_free(struct pending *pending)
{
    if (pending)
        log_entry_free(&pending->entry);
    free(pending);
}

static void attach_jobs(struct node *node, struct pending *pending)
{
    struct sent_entry *sent = outbox_find_sent(node, pending->entry.head.id.serial);
    struct job_list jobs = STAILQ_HEAD_INITIALIZER(jobs);
    if (sent)
        outbox_take_back(node, sent, &jobs);
    struct logged *logged = pending->writes;
    for (struct job *job = STAILQ_FIRST(&jobs); job; job = STAILQ_NEXT(job, in_transit))
        logged++->job = job;
}

/* The entry that founds a log has the serial number 0, and puts no writer's key. */
void pending_submit(struct node *node, struct pending *pending, size_t left,
                    struct log_position *position)
{
    const struct entry_head *head = &pending->entry.head;
    struct write_list writes = {0};
    bool is_own = head->id.run == node->run && head->id.serial > 0;
    if (is_own && left == head->count)
        attach_jobs(node, pending);
    *position = (struct log_position){
        .epoch = node->epoch,
        .index = pending->index,
        .mark = pending->entry.mark,
        .left = left,
        .date_ms = max64(position->date_ms, head->date_ms),
        .shard_serial = head->shard_serial ? head->shard_serial : position->shard_serial,
        .writer = is_own ? node->address_hash : position->writer,
        .written_at = is_own ? pending->revision : position->written_at};
    pending->in_store = left;
    for (size_t i = head->count - left; i < head->count; i++) {
        struct logged *logged = &pending->writes[i];
        position->left--;
        logged->position = *position;
        logged->pending = pending;
        logged->write.command = &pending->entry.commands[i];
        logged->write.origin = node->applier.origin;
        logged->write.deadline_ns = CLOCK_NEVER;
        logged->write.position = &logged->position;
        write_list_push(&writes, &logged->write);
    }
    store_submit_all(node->store, &writes);
}

void pending_answer(struct logged *logged)
{
    struct job *job = logged->job;
    store_write_move_outcome(&logged->write, &job->write);
    if (job->asked != COMMAND_CLUSTER_VERIFY)
        return;
    job->log_index = logged->position.index;
    job->write.result = (struct result){RESULT_ANSWERS, .answers = {&job->log_index, 1}};
}
