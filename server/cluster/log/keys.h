/* What a shard keeps in etcd. docs/format.md lists the keys and their values. */
#ifndef SERVER_CLUSTER_LOG_KEYS_H
#define SERVER_CLUSTER_LOG_KEYS_H

#include "server/etcd/txn.h"

/* One request has this much of an entry, and the rest is in further *pieces*. etcd would take twice
 * as much, but no faster, and it keeps thousands of requests in memory. */
#define PIECE_BYTES (640 << 10)

/* A *run* is a random number for one life of a node, in which it numbers its entries. */
struct entry_id {
    uint64_t run, serial;
};

static inline bool entry_id_equal(struct entry_id a, struct entry_id b)
{
    return a.run == b.run && a.serial == b.serial;
}

struct keys {
    char cluster[80], shard[160]; /* The two prefixes. */
};

void keys_init(struct keys *keys, const char *cluster, const char *shard);

/* These two are the whole cluster's. */
struct etcd_key key_of_map(const struct keys *keys);
struct etcd_key key_of_mover(const struct keys *keys);

struct etcd_key key_of_epoch(const struct keys *keys);
struct etcd_key key_of_head(const struct keys *keys);
struct etcd_key key_of_entry(const struct keys *keys, struct entry_id id, size_t size);
struct etcd_key key_of_piece(const struct keys *keys, struct entry_id id, size_t piece);
struct etcd_key key_of_writer(const struct keys *keys, const char *address);

/* With an empty address, it is the prefix of all. */
struct etcd_key key_of_member(const struct keys *keys, const char *address);

/* Nothing ever has this key. */
struct etcd_key key_of_nothing(const struct keys *keys);

/* The prefix of the head and the entries, and that of the entries alone. */
struct etcd_key key_prefix_of_log(const struct keys *keys);
struct etcd_key key_prefix_of_entries(const struct keys *keys);

/* False if it is not an entry's. */
bool key_read_entry(const struct keys *keys, struct bytes key, struct entry_id *id, size_t *size);

/* Adds deletes of a run's entries and pieces up to `last`, or of its pieces after that. */
void keys_delete_through(const struct keys *keys, struct etcd_txn *txn, struct entry_id last);
void keys_delete_pieces_after(const struct keys *keys, struct etcd_txn *txn, struct entry_id last);

void keys_delete_shard(const struct keys *keys, struct etcd_txn *txn);

/* The values of the epoch's key and of a writer's. */
struct value_text {
    char text[40];
};

struct value_text value_of_epoch(uint64_t epoch);
struct value_text value_of_writer(struct entry_id last);

/* These give zeros for any other value. */
uint64_t value_read_epoch(struct bytes value);
struct entry_id value_read_writer(struct bytes value);

#endif
