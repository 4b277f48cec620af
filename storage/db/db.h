/* An open data directory. This folder makes all calls of LMDB. Only its private headers, calls.h
 * and file.h, include LMDB's.
 *
 * Any thread may take snapshots (snapshot.h). Transactions (txn.h) belong to one thread. */
#ifndef STORAGE_DB_DB_H
#define STORAGE_DB_DB_H

#include <pthread.h>
#include <stdatomic.h>

#include "storage/base/clock.h"
#include "storage/base/position.h"
#include "storage/db/disk.h"

#define DB_VERIFIED_SLOTS (1 << 18)

/* LMDB's handles of the databases that docs/format.md lists. */
struct databases {
    unsigned meta, vectors, parts, garbage;
    unsigned expiry; /* 0 in a store of version 1 that is only read. */
};

/* The data file as LMDB has it open. A compact replaces it, and the old one then lives on for as
 * long as it has snapshots. */
struct db_file {
    struct MDB_env *env;
    uint64_t first_id; /* Added to LMDB's numbers of transactions, which start anew in each file. */
    struct disk_files names; /* What it was opened from, if this process only reads. */
    atomic_size_t snapshots;
    struct db_file *older;
};

struct db {
    struct disk disk;
    pthread_mutex_t file_lock; /* Held to replace the file, and to take a new snapshot of it. */
    struct db_file *_Atomic file;
    struct databases databases;
    uint32_t page_bytes;
    uint64_t max_bytes;
    bool follows_log;
    bool is_scratch;
    uint64_t upgraded_from;     /* See store_upgraded_from. */
    _Atomic uint64_t newest;    /* The id of the latest transaction that anyone has seen. */
    _Atomic uint64_t *verified; /* See part.c. */

    /* The writing thread's. */
    uint64_t committed; /* The id of its last transaction. */
    uint64_t next_serial;
    uint64_t saved_serial;
    struct claim *claims;         /* See garbage.h. */
    bool has_garbage;             /* Or may have. */
    uint64_t next_expiry_ms;      /* No vector expires before this date. */
    struct log_position position; /* As of that transaction. */
};

/* For the writing thread: what has expired by this date is missing for all later writes. */
static inline uint64_t db_date_ms(const struct db *db)
{
    return db->follows_log ? db->position.date_ms : clock_date_ms();
}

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
