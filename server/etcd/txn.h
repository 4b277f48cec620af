/* etcd's transactions, which are how all keys are read and written here.
 *
 * A transaction has conditions and two branches of operations: one that runs if all conditions are
 * met, and one that runs otherwise. Operations go to the first until etcd_otherwise is called. */
#ifndef SERVER_ETCD_TXN_H
#define SERVER_ETCD_TXN_H

#include "etcd.pb-c.h"
#include "server/etcd/etcd.h"

enum {
    ETCD_KEY_BYTES = 512,
    ETCD_OPERATIONS_MAX = 100, /* In both branches. */
    ETCD_CONDITIONS_MAX = 4,
};

struct etcd_key {
    char text[ETCD_KEY_BYTES];
};

/* A key as etcd has it. It lasts as long as the reply that it is from. */
struct etcd_item {
    struct bytes key, value;
    uint64_t version;    /* Its puts so far. All is 0 or empty if it is missing. */
    uint64_t changed_at; /* The revision of the last. */
};

/* What etcd_get_all gives. */
enum etcd_detail {
    ETCD_COUNT,
    ETCD_KEYS,
    ETCD_VALUES,
};

/* It copies keys, and borrows values. */
struct etcd_txn {
    size_t condition_count, count;
    size_t met_count;   /* SIZE_MAX until the second branch has begun. */
    size_t moved_bytes; /* The values that go either way, as far as they are known. */
    struct etcd_condition {
        Etcd__Condition message;
        struct etcd_key key;
    } conditions[ETCD_CONDITIONS_MAX];
    struct etcd_operation {
        Etcd__Operation message;
        union {
            Etcd__Get get;
            Etcd__Put put;
            Etcd__Delete remove;
        };
        struct etcd_key key, end;
    } operations[ETCD_OPERATIONS_MAX];

    /* Once it has run. */
    bool was_met;
    uint64_t revision; /* etcd's, after it. */
    const Etcd__TxnReply *reply;
};

void etcd_txn_begin(struct etcd_txn *txn);

void etcd_if_value(struct etcd_txn *txn, struct etcd_key key, struct bytes value);
void etcd_if_version_reaches(struct etcd_txn *txn, struct etcd_key key, uint64_t version);

/* A revision of 0 means that the key is missing. */
void etcd_if_changed_at(struct etcd_txn *txn, struct etcd_key key, uint64_t revision);

void etcd_otherwise(struct etcd_txn *txn);

/* These give the operation's place in its branch. A transaction that has nothing but gets is
 * answered by one member, which may be behind. Any other is ordered by etcd's own log. */
size_t etcd_get(struct etcd_txn *txn, struct etcd_key key);
size_t etcd_get_all(struct etcd_txn *txn, struct etcd_key prefix, enum etcd_detail detail);

void etcd_put(struct etcd_txn *txn, struct etcd_key key, struct bytes value);
void etcd_delete(struct etcd_txn *txn, struct etcd_key key);

/* From `first` up to, but without, `end`. */
void etcd_delete_range(struct etcd_txn *txn, struct etcd_key first, struct etcd_key end);

/* The first key after all that have the prefix, whose last byte must be ASCII. */
struct etcd_key etcd_key_after(struct etcd_key prefix);

/* What it has found lasts until the caller's next call. */
bool etcd_run(struct etcd_caller *caller, struct etcd_txn *txn, struct fault *fault);

/* How many keys a get of the branch that ran has found, and the index-th of them by their order. */
size_t etcd_found_count(const struct etcd_txn *txn, size_t place);
struct etcd_item etcd_found(const struct etcd_txn *txn, size_t place, size_t index);

/* Takes NULL. */
struct etcd_item etcd_item_of(const Etcd__Item *item);

#endif
