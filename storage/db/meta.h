/* The store's own records: its format version, the lookup table and the next serial number. */
#ifndef STORAGE_META_H
#define STORAGE_META_H

#include "storage/store.h"

struct meta {
    const uint8_t *table; /* CODEC_TABLE_BYTES; lasts as long as the transaction. */
    uint64_t next_serial;
};

/* These return LMDB's code. */
int meta_create(MDB_txn *txn, MDB_dbi db, const struct codec *codec);
int meta_put_serial(MDB_txn *txn, MDB_dbi db, uint64_t next_serial);

/* Refuses another format version before it reads anything else. */
bool meta_read(MDB_txn *txn, MDB_dbi db, struct meta *meta, struct fault *fault);

#endif
