#include "server/cluster/node/room.h"

#include <sys/statvfs.h>

#define SHARE_BYTES_MIN (UINT64_C(4) << 30) /* Unless there is only one. */

enum {
    SPARE_BYTES_MAX = 256 << 20,
    SHARES_MAX = 256,
};

/* Some is spared for what a write takes beyond its own size, and for other nodes' writes. */
void room_measure(struct node *node)
{
    struct store_usage usage;
    struct statvfs disk;
    struct fault unused;
    if (!store_check(node->store, &usage, &unused) || statvfs(node->options.directory, &disk) != 0)
        return;
    uint64_t size_max = min64(usage.max_bytes, usage.file_bytes + disk.f_bavail * disk.f_frsize);
    uint64_t taken_bytes = usage.used_bytes + min64(size_max / 4, SPARE_BYTES_MAX);
    node->room.bytes = size_max - min64(taken_bytes, size_max);
}

static uint64_t free_bytes(const struct node *node)
{
    uint64_t bytes = min64(node->room.bytes, node->membership.room_of_majority);
    uint64_t under_way_bytes = node->outbox.job_bytes + node->outbox.sent_bytes +
                               node->applier.backlog.bytes + node->applier.in_store_bytes;
    return bytes - min64(under_way_bytes, bytes);
}

/* The other members may be giving out the same room at this moment. */
static uint64_t own_part_bytes(const struct node *node)
{
    return free_bytes(node) / max64(node->membership.count, 1);
}

/* A script that may change any vector is a flush, unless it is a transaction. */
static bool only_frees(const struct command *command)
{
    if (command->kind == COMMAND_WRITE_SCRIPT)
        return command->script.changes_any && !command->script.is_atomic;
    return command_deletes(command->kind) || command->kind == COMMAND_EXPIRE ||
           command->kind == COMMAND_MARK;
}

bool room_check(const struct node *node, const struct job *job, struct fault *fault)
{
    return only_frees(&job->command) || job->log_bytes < free_bytes(node) ||
           FAIL(fault, FAULT_FULL,
                "the replicas' disk or --max-size is nearly used up; delete vectors or add room");
}

size_t room_count_shares(const struct node *node)
{
    if (node_applied(node) < node->room.shared_until)
        return 0;
    return min64(max64(own_part_bytes(node) / SHARE_BYTES_MIN, 1), SHARES_MAX);
}

void room_share_out(struct node *node, struct command *const *commands, size_t count)
{
    size_t shares = 0;
    for (size_t i = 0; i < count; i++)
        shares += command_multiplies(commands[i]);
    if (shares > 0)
        node->room.shared_until = UINT64_MAX;
    uint64_t bytes = own_part_bytes(node);
    uint64_t share_bytes = bytes / max64(shares, 1);
    for (size_t i = 0; i < count; i++)
        commands[i]->room_bytes = max64(command_multiplies(commands[i]) ? share_bytes : bytes, 1);
}

void room_note_sent(struct node *node, uint64_t index)
{
    if (node->room.shared_until == UINT64_MAX)
        node->room.shared_until = index;
}
