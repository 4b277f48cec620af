/* An open data directory. This folder makes all calls of LMDB, and its headers show none of it.
 *
 * Any thread may take snapshots (snapshot.h). Transactions (txn.h) belong to one thread. */
#ifndef STORAGE_DB_DB_H
#define STORAGE_DB_DB_H

#include <stdatomic.h>

#include "storage/db/disk.h"

#define DB_VERIFIED_SLOTS (1 << 18)

/* LMDB's handles of the databases that docs/format.md lists. */
struct databases {
    unsigned meta, vectors, parts, garbage;
};

struct db {
    struct disk disk;
    struct MDB_env *env;
    struct databases databases;
    uint32_t page_bytes;
    uint64_t max_bytes;
    _Atomic uint64_t newest;    /* The id of the latest transaction that anyone has seen. */
    _Atomic uint64_t *verified; /* See part.c. */

    /* The writing thread's. */
    uint64_t committed; /* The id of its last transaction. */
    uint64_t next_serial;
    uint64_t saved_serial;
    struct claim *claims; /* See garbage.h. */
    bool has_garbage;     /* Or may have. */
};

/* Says that snapshots before this one are stale. */
static inline void db_note_newest(struct db *db, uint64_t id)
{
    uint64_t known = db->newest;
    for (bool noted = false; !noted && known < id;)
        noted = atomic_compare_exchange_weak(&db->newest, &known, id);
}

/* A delete must copy some pages before it frees any, so other writes leave it this much room. */
static inline uint64_t db_delete_room_bytes(const struct db *db)
{
    return (uint64_t)256 * db->page_bytes;
}

#endif
