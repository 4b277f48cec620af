/* A write transaction, which several writes may share. */
#ifndef STORAGE_DB_TXN_H
#define STORAGE_DB_TXN_H

#include "storage/db/snapshot.h"

struct txn {
    struct snapshot snapshot; /* For reading it, with its changes so far. */
    uint64_t used_bytes;      /* Of the store, when it began. */
    uint64_t room_bytes;      /* What is left for growth, */
    int full_code;            /* and the error past that. */
    uint64_t written_bytes;   /* LMDB holds about this much in memory until the commit. */
    bool changed;
    struct log_position position; /* The commit stores it. */
    struct fault broken;          /* Once set, nothing of the transaction can be committed. */
};

/* A transaction that cannot begin is broken from the start. Call txn_commit in any case. */
void txn_begin(struct db *db, struct txn *txn);

/* Commits and syncs, or aborts a broken transaction. Either way it is over. */
bool txn_commit(struct txn *txn, struct fault *fault);

/* From the first call to the second, `txn` is a transaction within the one that *outer then keeps.
 * What it does is undone at its end unless it is `kept`, and so is its breaking. */
bool txn_begin_nested(struct txn *txn, struct txn *outer, struct fault *fault);
bool txn_end_nested(struct txn *txn, const struct txn *outer, bool kept, struct fault *fault);

/* For another thread, during a large commit: has the disk start on what LMDB has written so far, so
 * that the sync has little left to wait for. Only speed depends on it. */
void txn_hurry_commit(const struct db *db);

static inline bool txn_is_broken(const struct txn *txn)
{
    return txn->broken.kind != FAULT_NONE;
}

/* Rewrites one small record, so that the transaction is committed even if it has nothing else. LMDB
 * reuses the pages that a commit has freed only after one more. */
void txn_force_commit(struct txn *txn);

/* For this folder: takes the code of a call that changes LMDB. An error breaks the transaction. */
bool txn_changed(struct txn *txn, int code, struct fault *fault);

/* For this folder: counts a record that is about to be written, or refuses it for lack of room. */
bool txn_admit(struct txn *txn, size_t size_bytes, struct fault *fault);

#endif
