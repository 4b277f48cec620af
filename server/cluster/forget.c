#include "server/cluster/forget.h"

#include "proto/text.h"
#include "server/cluster/node/members.h"
#include "server/cluster/node/registry.h"
#include "server/log.h"
#include "server/session/mailbox.h"

void forget_take(struct node *node, struct job *job)
{
    STAILQ_INSERT_TAIL(&node->membership.new_forgettings, job, in_transit);
    node_note_news(node);
}

void forget_begin_round(struct node *node)
{
    STAILQ_CONCAT(&node->membership.due_forgettings, &node->membership.new_forgettings);
}

void forget_expire(struct node *node)
{
    struct job_list *jobs = &node->membership.due_forgettings;
    struct fault fault;
    if (node_serves(node, false, &fault))
        return;
    STAILQ_CONCAT(jobs, &node->membership.new_forgettings);
    for (struct job *job = STAILQ_FIRST(jobs); job; job = STAILQ_NEXT(job, in_transit))
        job->write.fault = fault;
    mailbox_give_all_back(jobs);
}

static bool find_member(struct node *node, struct bytes address, struct known_member *found)
{
    node_lock(node);
    const struct known_member *member = members_find(node, address);
    if (member)
        *found = *member;
    node_unlock(node);
    return member != NULL;
}

/* With its writer's key go the pieces of an entry that it never finished. */
static bool delete_record(struct guarded *guarded, const struct known_member *gone,
                          struct fault *fault)
{
    const struct keys *keys = &guarded->node->keys;
    const char *address = gone->shown.address;
    if (gone->shown.state != MEMBER_DOWN)
        return FAIL(fault, FAULT_CONFLICT, "%s is not down; stop it first", address);
    struct etcd_item writer;
    if (!guarded_get(guarded, key_of_writer(keys, address), &writer, fault))
        return false;
    struct etcd_txn *txn = guarded_begin(guarded);
    etcd_if_changed_at(txn, key_of_member(keys, address), gone->changed_at);
    etcd_if_changed_at(txn, key_of_writer(keys, address), writer.changed_at);
    keys_delete_pieces_after(keys, txn, value_read_writer(writer.value));
    etcd_delete(txn, key_of_member(keys, address));
    etcd_delete(txn, key_of_writer(keys, address));
    size_t members = etcd_get_all(txn, key_of_member(keys, ""), ETCD_VALUES);
    if (!guarded_run(guarded, fault))
        return false;
    if (!txn->was_met) { /* It is back, or else another attempt was quicker. */
        members = etcd_get_all(guarded_begin(guarded), key_of_member(keys, ""), ETCD_VALUES);
        if (!guarded_run(guarded, fault))
            return false;
    }
    node_lock(guarded->node);
    members_update(guarded->node, txn, members, true);
    bool is_back = members_find(guarded->node, bytes_of_text(address)) != NULL;
    node_unlock(guarded->node);
    return !is_back || FAIL(fault, FAULT_CONFLICT, "%s has come back", address);
}

struct leaver {
    struct bytes address;
    bool was_in_map;
};

/* One that comes back puts itself in again. */
static bool take_out_of_map(struct map *map, void *context, struct fault *fault)
{
    struct leaver *leaver = context;
    (void)fault;
    if (map->self != NO_SHARD && map_find_node(map, leaver->address) == map->self) {
        map_remove_node(map, leaver->address);
        leaver->was_in_map = true;
    }
    return true;
}

/* The map is changed last, since other shards need it to send a repeat here. */
static bool forget(struct guarded *guarded, struct bytes address, struct fault *fault)
{
    char shown[MEMBER_ADDRESS_BYTES];
    struct known_member gone;
    struct leaver leaver = {address, false};
    bool has_record = find_member(guarded->node, address, &gone);
    if ((has_record && !delete_record(guarded, &gone, fault)) ||
        !registry_change(guarded, take_out_of_map, &leaver, fault))
        return false;
    text_copy(shown, sizeof shown, address.data, address.size);
    if (!has_record && !leaver.was_in_map)
        return FAIL(fault, FAULT_NOT_FOUND, "the cluster has no member \"%s\"", shown);
    log_line(LEVEL_INFO, "forgot the member %s", shown);
    return true;
}

/* False if the job is to be tried again, as it is once when a call to etcd is lost. It keeps the
 * fault until then. That call may have taken the member out. */
static bool finish_job(struct guarded *guarded, struct job *job)
{
    struct fault *fault = &job->write.fault;
    bool is_repeat = fault->kind == FAULT_UNAVAILABLE;
    if (forget(guarded, job->command.name, fault) || (is_repeat && fault->kind == FAULT_NOT_FOUND))
        fault->kind = FAULT_NONE;
    return is_repeat || fault->kind != FAULT_UNAVAILABLE;
}

void forget_due(struct guarded *guarded)
{
    struct node *node = guarded->node;
    struct job_list jobs = STAILQ_HEAD_INITIALIZER(jobs);
    struct fault fault;
    node_lock(node);
    STAILQ_CONCAT(&jobs, &node->membership.due_forgettings);
    node_unlock(node);
    while (!STAILQ_EMPTY(&jobs)) {
        struct job *job = job_list_pop(&jobs);
        if (finish_job(guarded, job)) {
            mailbox_give_back(job);
            continue;
        }
        node_lock(node);
        forget_take(node, job);
        node_unlock(node);
    }
    if (node->former_address[0] != '\0' &&
        (forget(guarded, bytes_of_text(node->former_address), &fault) ||
         fault.kind == FAULT_NOT_FOUND))
        node->former_address[0] = '\0';
}
