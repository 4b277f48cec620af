/* Parts that no vector refers to, and how their space comes back.
 *
 * A mark names a range of one vector's parts. A delete leaves one. So does a write that spans
 * transactions, until it finishes; meanwhile it holds a claim, in memory only, that keeps the sweep
 * away. Whether the write fails or the process dies, the claim is gone and the mark remains. */
#ifndef STORAGE_GARBAGE_H
#define STORAGE_GARBAGE_H

#include "storage/db/txn.h"

struct claim {
    struct claim *next;
    uint64_t id;
    uint64_t first_serial; /* 0 until a part is written. */
    uint64_t end_serial;
    bool marked;
};

/* Marks the claim's parts and holds them until garbage_release. */
bool garbage_hold(struct txn *txn, struct claim *claim, struct fault *fault);

/* Takes the mark away, if there is one: the parts are now in use. */
bool garbage_keep(struct txn *txn, const struct claim *claim, struct fault *fault);

void garbage_release(struct store *store, struct claim *claim);

/* Marks all parts of the vector with this id, which may be 0. */
bool garbage_discard(struct txn *txn, uint64_t id, struct fault *fault);

/* Deletes a bounded number of marked parts. Notes in the store's upkeep once none are left. */
bool garbage_sweep(struct txn *txn, struct fault *fault);

/* Checks every mark against its checksum. */
bool garbage_verify(const struct store *store, MDB_txn *txn, struct fault *fault);

#endif
