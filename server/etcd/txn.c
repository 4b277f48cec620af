#include "server/etcd/txn.h"

#include <assert.h>

#define BYTE_NS 500 /* Three busy members on one disk manage ten times this speed. */

static ProtobufCBinaryData binary_of(struct bytes bytes)
{
    return (ProtobufCBinaryData){bytes.size, (uint8_t *)bytes.data};
}

static ProtobufCBinaryData keep_key(struct etcd_key *kept, const struct etcd_key *key)
{
    size_t size = strlen(key->text);
    return (ProtobufCBinaryData){size, memcpy(kept->text, key->text, size)};
}

void etcd_txn_begin(struct etcd_txn *txn)
{
    txn->condition_count = txn->count = txn->moved_bytes = 0;
    txn->met_count = SIZE_MAX;
    txn->reply = NULL;
}

static Etcd__Condition *add_condition(struct etcd_txn *txn, const struct etcd_key *key,
                                      Etcd__Condition__Subject subject)
{
    assert(txn->condition_count < ETCD_CONDITIONS_MAX);
    struct etcd_condition *condition = &txn->conditions[txn->condition_count++];
    etcd__condition__init(&condition->message);
    condition->message.key = keep_key(&condition->key, key);
    condition->message.subject = subject;
    return &condition->message;
}

void etcd_if_value(struct etcd_txn *txn, struct etcd_key key, struct bytes value)
{
    Etcd__Condition *condition = add_condition(txn, &key, ETCD__CONDITION__SUBJECT__VALUE);
    condition->operand_case = ETCD__CONDITION__OPERAND_VALUE;
    condition->value = binary_of(value);
}

void etcd_if_version_reaches(struct etcd_txn *txn, struct etcd_key key, uint64_t version)
{
    Etcd__Condition *condition = add_condition(txn, &key, ETCD__CONDITION__SUBJECT__VERSION);
    condition->relation = ETCD__CONDITION__RELATION__GREATER;
    condition->operand_case = ETCD__CONDITION__OPERAND_VERSION;
    condition->version = (int64_t)version - 1;
}

void etcd_if_changed_at(struct etcd_txn *txn, struct etcd_key key, uint64_t revision)
{
    Etcd__Condition *condition = add_condition(txn, &key, ETCD__CONDITION__SUBJECT__CHANGED_AT);
    condition->operand_case = ETCD__CONDITION__OPERAND_CHANGED_AT;
    condition->changed_at = (int64_t)revision;
}

void etcd_otherwise(struct etcd_txn *txn)
{
    txn->met_count = txn->count;
}

static struct etcd_operation *add_operation(struct etcd_txn *txn, Etcd__Operation__KindCase kind)
{
    assert(txn->count < ETCD_OPERATIONS_MAX);
    struct etcd_operation *operation = &txn->operations[txn->count++];
    etcd__operation__init(&operation->message);
    operation->message.kind_case = kind;
    return operation;
}

size_t etcd_get(struct etcd_txn *txn, struct etcd_key key)
{
    struct etcd_operation *operation = add_operation(txn, ETCD__OPERATION__KIND_GET);
    etcd__get__init(operation->message.get = &operation->get);
    operation->get.key = keep_key(&operation->key, &key);
    operation->get.unordered = true;
    return txn->count - 1 - (txn->met_count == SIZE_MAX ? 0 : txn->met_count);
}

struct etcd_key etcd_key_after(struct etcd_key prefix)
{
    prefix.text[strlen(prefix.text) - 1]++;
    return prefix;
}

size_t etcd_get_all(struct etcd_txn *txn, struct etcd_key prefix, enum etcd_detail detail)
{
    size_t place = etcd_get(txn, prefix);
    struct etcd_operation *operation = &txn->operations[txn->count - 1];
    struct etcd_key end = etcd_key_after(prefix);
    operation->get.end = keep_key(&operation->end, &end);
    operation->get.count_only = detail == ETCD_COUNT;
    operation->get.keys_only = detail == ETCD_KEYS;
    return place;
}

void etcd_put(struct etcd_txn *txn, struct etcd_key key, struct bytes value)
{
    struct etcd_operation *operation = add_operation(txn, ETCD__OPERATION__KIND_PUT);
    etcd__put__init(operation->message.put = &operation->put);
    operation->put.key = keep_key(&operation->key, &key);
    operation->put.value = binary_of(value);
    txn->moved_bytes += value.size;
}

void etcd_delete_range(struct etcd_txn *txn, struct etcd_key first, struct etcd_key end)
{
    struct etcd_operation *operation = add_operation(txn, ETCD__OPERATION__KIND_REMOVE);
    etcd__delete__init(operation->message.remove = &operation->remove);
    operation->remove.key = keep_key(&operation->key, &first);
    operation->remove.end = keep_key(&operation->end, &end);
}

void etcd_delete(struct etcd_txn *txn, struct etcd_key key)
{
    etcd_delete_range(txn, key, (struct etcd_key){""});
}

/* Each get must have its outcome, with as many keys as that counts. */
static bool reply_fits(const Etcd__TxnReply *reply, Etcd__Operation *const *branch, size_t count)
{
    bool fits = reply->header && reply->header->revision > 0 && reply->n_outcomes == count;
    for (size_t i = 0; fits && i < count; i++) {
        const Etcd__Found *found = reply->outcomes[i]->found;
        if (branch[i]->kind_case == ETCD__OPERATION__KIND_GET)
            fits = found && found->count >= 0 &&
                   (branch[i]->get->count_only || (size_t)found->count == found->n_items);
    }
    return fits;
}

bool etcd_run(struct etcd_caller *caller, struct etcd_txn *txn, struct fault *fault)
{
    Etcd__Condition *conditions[ETCD_CONDITIONS_MAX];
    Etcd__Operation *operations[ETCD_OPERATIONS_MAX];
    for (size_t i = 0; i < txn->condition_count; i++)
        conditions[i] = &txn->conditions[i].message;
    for (size_t i = 0; i < txn->count; i++)
        operations[i] = &txn->operations[i].message;
    Etcd__Txn message = ETCD__TXN__INIT;
    message.conditions = conditions;
    message.n_conditions = txn->condition_count;
    message.if_met = operations;
    message.n_if_met = min64(txn->met_count, txn->count);
    message.otherwise = operations + message.n_if_met;
    message.n_otherwise = txn->count - message.n_if_met;
    if (!etcd_call(caller,
                   (struct etcd_request){"/etcdserverpb.KV/Txn", &message.base,
                                         &etcd__txn_reply__descriptor, BYTE_NS * txn->moved_bytes,
                                         false},
                   fault))
        return false;
    const Etcd__TxnReply *reply = txn->reply = (const Etcd__TxnReply *)caller->reply;
    if (!reply_fits(reply, reply->met ? message.if_met : message.otherwise,
                    reply->met ? message.n_if_met : message.n_otherwise)) {
        fault_set(fault, FAULT_UNAVAILABLE, "its reply does not fit the request");
        return etcd_move_on(caller, fault);
    }
    txn->was_met = reply->met;
    txn->revision = (uint64_t)reply->header->revision;
    return true;
}

size_t etcd_found_count(const struct etcd_txn *txn, size_t place)
{
    return (size_t)txn->reply->outcomes[place]->found->count;
}

struct etcd_item etcd_found(const struct etcd_txn *txn, size_t place, size_t index)
{
    const Etcd__Found *found = txn->reply->outcomes[place]->found;
    return etcd_item_of(index < found->n_items ? found->items[index] : NULL);
}

struct etcd_item etcd_item_of(const Etcd__Item *item)
{
    if (!item)
        return (struct etcd_item){0};
    return (struct etcd_item){{item->key.data, item->key.len},
                              {item->value.data, item->value.len},
                              (uint64_t)item->version,
                              (uint64_t)item->changed_at};
}
