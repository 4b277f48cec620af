/* Parts that no vector refers to, and how their space comes back.
 *
 * A mark names a range of one vector's parts. A delete leaves one. So does a write that spans
 * transactions, until it finishes; meanwhile it holds a claim, in memory only, that keeps the sweep
 * away. Whether the write fails or the process dies, the claim is gone and the mark remains. */
#ifndef STORAGE_DB_GARBAGE_H
#define STORAGE_DB_GARBAGE_H

#include "storage/db/txn.h"

#define GARBAGE_SWEEP_SCALE_MAX 8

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

void garbage_release(struct db *db, struct claim *claim);

/* Marks all parts of the vector with this id, which may be 0. */
bool garbage_discard(struct txn *txn, uint64_t id, struct fault *fault);

/* Deletes marked parts until `stop_ns`, and at most 2^scale times as many as the smallest sweep,
 * which works even in a full store. Clears db->has_garbage once none are left. A failure breaks the
 * transaction. */
bool garbage_sweep(struct txn *txn, uint32_t scale, uint64_t stop_ns, struct fault *fault);

/* Checks every mark against its checksum. */
bool garbage_verify(const struct snapshot *snapshot, struct fault *fault);

#endif
