/* A write transaction, which several writes may share. */
#ifndef STORAGE_TXN_H
#define STORAGE_TXN_H

#include "storage/store.h"

struct txn {
    struct store *store;
    MDB_txn *mdb;
    uint64_t room_bytes;    /* What is left for growth, */
    int full_code;          /* and the error past that. */
    uint64_t written_bytes; /* LMDB holds about this much in memory until the commit. */
    uint64_t work_bytes;    /* The editors' work in it. */
    bool changed;
    struct fault broken; /* Once set, nothing of the transaction can be committed. */
};

bool txn_begin(struct store *store, struct txn *txn, struct fault *fault);

/* Commits and syncs, or aborts a broken transaction. Either way it is over. */
bool txn_commit(struct txn *txn, struct fault *fault);

/* Checks the result of a call that changes LMDB. An error breaks the transaction. */
bool txn_changed(struct txn *txn, int code, struct fault *fault);

/* Counts a record that is about to be written, or refuses it if the store is full. */
bool txn_admit(struct txn *txn, size_t size_bytes, struct fault *fault);

/* Fails with FAULT_EXISTS if the name is taken. */
bool txn_check_unused(struct txn *txn, const struct name *name, struct fault *fault);

bool txn_put_vector(struct txn *txn, const struct name *name, const struct vector *vector,
                    struct fault *fault);

/* Takes a name out of the catalogue and leaves its parts alone. */
bool txn_remove_name(struct txn *txn, const struct name *name, struct fault *fault);

#endif
