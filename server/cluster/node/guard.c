#include "server/cluster/node/guard.h"

#include <inttypes.h>

#define VOID_EPOCH "void"

void guarded_init(struct guarded *guarded, struct node *node)
{
    guarded->node = node;
    etcd_caller_init(&guarded->caller, &node->etcd);
}

void guarded_free(struct guarded *guarded)
{
    etcd_caller_close(&guarded->caller);
}

void guarded_recall_writer(struct guarded *guarded)
{
    const struct node *node = guarded->node;
    const struct log_position *position = &node->applier.submitted;
    guarded->known_written_at = position->writer == node->address_hash ? position->written_at : 0;
    guarded->had_claimed = node->outbox.has_claimed;
}

struct etcd_txn *guarded_begin(struct guarded *guarded)
{
    struct node *node = guarded->node;
    struct etcd_txn *txn = &guarded->txn;
    node_lock(node);
    guarded->epoch = value_of_epoch(node->epoch);
    guarded->known_head = node->head;
    guarded_recall_writer(guarded);
    node_unlock(node);
    etcd_txn_begin(txn);
    etcd_if_value(txn, key_of_epoch(&node->keys), bytes_of_text(guarded->epoch.text));
    etcd_if_version_reaches(txn, key_of_head(&node->keys), guarded->known_head);
    return txn;
}

void guard_halt(const struct node *node, const char *what)
{
    node_halt("stopping, since etcd no longer has the log that this replica has followed: %s. "
              "The store in %s is whole, up to entry %" PRIu64
              ". To go on, see \"When etcd is lost\" in the manual's page on clusters",
              what, node->options.directory, node->replication.applied);
}

void guard_halt_for_twin(const struct node *node)
{
    node_halt("stopping, since another node has joined as %s; give each its own --advertise",
              node->address);
}

void guard_check_writer(const struct guarded *guarded, struct etcd_item writer)
{
    const struct node *node = guarded->node;
    if (writer.version == 0)
        return;
    if (writer.changed_at < guarded->known_written_at)
        guard_halt(node, GUARD_OTHER_ENTRIES);
    if (guarded->had_claimed && value_read_writer(writer.value).run != node->run)
        guard_halt_for_twin(node);
}

void guard_check_not_voided(const struct node *node, struct bytes epoch)
{
    if (bytes_equal(epoch, bytes_of_text(VOID_EPOCH)))
        guard_halt(node, "another replica has found that etcd was restored from a snapshot");
}

/* A replica that was behind cannot tell that entries are lost, and would go on without them. */
static void void_log(struct guarded *guarded)
{
    const struct keys *keys = &guarded->node->keys;
    struct fault unused;
    etcd_txn_begin(&guarded->txn);
    etcd_if_value(&guarded->txn, key_of_epoch(keys), bytes_of_text(guarded->epoch.text));
    etcd_put(&guarded->txn, key_of_epoch(keys), bytes_of_text(VOID_EPOCH));
    etcd_run(&guarded->caller, &guarded->txn, &unused);
}

bool guarded_run(struct guarded *guarded, struct fault *fault)
{
    struct node *node = guarded->node;
    struct etcd_txn *txn = &guarded->txn;
    size_t head_if_met = etcd_get(txn, key_of_head(&node->keys));
    etcd_otherwise(txn);
    size_t epoch = etcd_get(txn, key_of_epoch(&node->keys));
    size_t head = etcd_get(txn, key_of_head(&node->keys));
    size_t writer = etcd_get(txn, key_of_writer(&node->keys, node->address));
    etcd_delete(txn, key_of_nothing(&node->keys)); /* Unlike a put, it works over the quota too. */
    if (!etcd_run(&guarded->caller, txn, fault))
        return false;
    guarded->head = etcd_found(txn, txn->was_met ? head_if_met : head, 0);
    if (!txn->was_met) {
        struct etcd_item found = etcd_found(txn, epoch, 0);
        if (found.version == 0)
            guard_halt(node, "etcd was emptied");
        guard_check_not_voided(node, found.value);
        if (!bytes_equal(found.value, bytes_of_text(guarded->epoch.text)))
            guard_halt(node, "etcd was emptied, and has another cluster of this name now");
        if (guarded->head.version < guarded->known_head) {
            void_log(guarded);
            guard_halt(node, "etcd has lost entries, as when it is restored from a snapshot");
        }
        guarded->writer = etcd_found(txn, writer, 0);
        guard_check_writer(guarded, guarded->writer);
    }
    node_lock(node);
    node->head = max64(node->head, guarded->head.version);
    node_unlock(node);
    return true;
}

bool guarded_get(struct guarded *guarded, struct etcd_key key, struct etcd_item *item,
                 struct fault *fault)
{
    struct etcd_txn *txn = guarded_begin(guarded);
    etcd_get(txn, key);
    if (!guarded_run(guarded, fault))
        return false;
    *item = etcd_found(txn, 0, 0);
    return true;
}
