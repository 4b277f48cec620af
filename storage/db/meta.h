/* The store's own records: its format version, the lookup table and the next serial number. */
#ifndef STORAGE_DB_META_H
#define STORAGE_DB_META_H

#include "storage/db/snapshot.h"

#define META_FORMAT_VERSION 1

struct meta {
    struct bytes table; /* Lasts as long as the snapshot. */
    uint64_t next_serial;
};

/* For this folder. They return LMDB's code. */
int meta_create(struct MDB_txn *txn, unsigned database, struct bytes table);
int meta_put_serial(struct MDB_txn *txn, unsigned database, uint64_t next_serial);

/* Refuses another format version before it reads anything else. */
bool meta_read(const struct snapshot *snapshot, struct meta *meta, struct fault *fault);

#endif
