#include "server/cluster/replica/copier.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <limits.h>
#include <stdio.h>
#include <unistd.h>

#include "server/cluster/node/peer.h"
#include "server/cluster/replica/applier.h"
#include "server/log.h"

#define COPY_FILE "incoming.mdb"
#define NO_PEER_WAIT_NS (200 * MILLISECOND_NS)

struct copy {
    struct node *node;
    char path[PATH_MAX];
    char peer[MEMBER_ADDRESS_BYTES];
    size_t tries;
    FILE *file;
    rankd_client *verifier;
    struct fault fault; /* The first of this try. */
};

static bool passes(struct copy *copy, const rankd_client *client, rankd_status status)
{
    if (status != RANKD_OK && copy->fault.kind == FAULT_NONE)
        fault_set(&copy->fault, FAULT_UNAVAILABLE, "%.400s", rankd_client_error(client));
    return status == RANKD_OK;
}

static bool take_bytes(void *context, const void *bytes, size_t size)
{
    struct copy *copy = context;
    return (fwrite(bytes, 1, size, copy->file) == size ||
            fault_errno(&copy->fault, "write the copy", errno)) &&
           !copy->node->etcd.is_stopping;
}

/* A client with several addresses notices a server that has fallen silent, however long it may wait
 * for a reply. So it gets the peer's twice. */
static bool connect_to_peer(struct copy *copy, rankd_client *client)
{
    char addresses[2 * MEMBER_ADDRESS_BYTES];
    snprintf(addresses, sizeof addresses, "%s,%s", copy->peer, copy->peer);
    return passes(copy, client, peer_prepare(client, &copy->node->options)) &&
           passes(copy, client, rankd_client_use_shard(client, copy->node->options.shard, 0)) &&
           passes(copy, client, rankd_client_connect(client, addresses));
}

static bool verify_vector(void *context, const rankd_item *item)
{
    struct copy *copy = context;
    rankd_status status = rankd_client_verify(copy->verifier, item->name);
    bool was_deleted = status == RANKD_NOT_FOUND && !item->damaged;
    return (was_deleted || passes(copy, copy->verifier, status)) && !copy->node->etcd.is_stopping;
}

/* A backup has the peer's damage too, so the peer checks its store first. */
static bool ask_peer(struct copy *copy, rankd_client *client)
{
    rankd_client_read_stale(copy->verifier, true);
    return connect_to_peer(copy, client) && connect_to_peer(copy, copy->verifier) &&
           passes(copy, client, rankd_client_verify(client, NULL)) &&
           passes(copy, client, rankd_client_list(client, NULL, verify_vector, copy)) &&
           passes(copy, client, rankd_client_backup(client, take_bytes, copy));
}

static bool download(struct copy *copy, struct fault *fault)
{
    rankd_client *client = rankd_client_new();
    copy->verifier = rankd_client_new();
    copy->fault.kind = FAULT_NONE;
    bool has_all =
        client && copy->verifier ? ask_peer(copy, client) : fault_no_memory(&copy->fault);
    rankd_client_free(client);
    rankd_client_free(copy->verifier);
    if (has_all && (fflush(copy->file) != 0 || fdatasync(fileno(copy->file)) != 0))
        has_all = fault_errno(&copy->fault, "write the copy", errno);
    *fault = copy->fault;
    return has_all;
}

static bool copy_store(struct copy *copy, struct log_position least, struct fault *fault)
{
    int fd = open(copy->path, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0600);
    copy->file = fd >= 0 ? fdopen(fd, "w") : NULL;
    bool is_copied =
        copy->file ? download(copy, fault) : fault_errno(fault, "create the copy", errno);
    if (copy->file)
        fclose(copy->file);
    else if (fd >= 0)
        close(fd);
    struct command adopt = {.kind = COMMAND_ADOPT, .name = bytes_of_text(COPY_FILE)};
    is_copied = is_copied && applier_run_alone(copy->node, WORKER_COPIER, adopt, least, fault);
    unlink(copy->path);
    return is_copied;
}

/* Each try goes to the next of the members that serve. */
static bool choose_peer(struct copy *copy)
{
    const struct membership *all = &copy->node->membership;
    for (size_t i = 0; i < all->count; i++) {
        const struct known_member *member = &all->members[copy->tries++ % all->count];
        if (member->shown.state == MEMBER_SERVING && member->run != copy->node->run) {
            memcpy(copy->peer, member->shown.address, sizeof copy->peer);
            return true;
        }
    }
    return false;
}

static void note_failure(struct node *node, const char *text, uint64_t wait_ns)
{
    struct fault told;
    fault_set(&told, FAULT_UNAVAILABLE, "%.150s, and %.350s", node->applier.copy_cause, text);
    if (node->applier.copy == COPY_WISHED) {
        log_line(LEVEL_WARN, "this node goes on, although %s", told.text);
        applier_end_copy(node);
        return;
    }
    node_note_trouble(node, WORKER_COPIER, told.text, false);
    applier_drop_backlog(node); /* The next copy has those entries. */
    node_sleep(node, WORKER_COPIER, wait_ns);
}

static void try_copy(struct copy *copy)
{
    struct node *node = copy->node;
    struct log_position least = {node->epoch, .index = node->applier.copy_least};
    struct fault cause;
    if (!choose_peer(copy)) {
        note_failure(node, "no peer is serving, whose store it could copy", NO_PEER_WAIT_NS);
        return;
    }
    log_line(LEVEL_INFO, "copying the store of %s", copy->peer);
    node->applier.is_copying = true;
    node_note_news(node);
    node_unlock(node);
    bool is_copied = copy_store(copy, least, &cause);
    node_lock(node);
    node->applier.is_copying = false;
    node_wake(node, WORKER_FOLLOWER);
    if (is_copied) {
        log_line(LEVEL_INFO, "copied the store, as of entry %" PRIu64, node_applied(node));
        node->replication.saw_damage = false;
        applier_end_copy(node);
        return;
    }
    struct fault told;
    fault_set(&told, cause.kind, "it cannot copy the store of %.100s: %.300s", copy->peer,
              cause.text);
    note_failure(node, told.text, SECOND_NS);
}

void *copier_run(void *argument)
{
    struct node *node = argument;
    const struct applier *applier = &node->applier;
    struct copy copy = {.node = node};
    snprintf(copy.path, sizeof copy.path, "%s/" COPY_FILE, node->options.directory);
    unlink(copy.path); /* A crash may have left one. */
    node_lock(node);
    while (!node->workers_end) {
        if (applier->copy != COPY_UNNEEDED && applier->in_store_bytes == 0 &&
            applier->failure == FAULT_NONE)
            try_copy(&copy);
        else
            node_wait(node, WORKER_COPIER, CLOCK_NEVER);
    }
    node_unlock(node);
    return NULL;
}
