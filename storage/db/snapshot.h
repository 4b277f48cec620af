/* The store as one commit left it. While a snapshot is open, none of its pages is reused. It may
 * move between threads, but is for one at a time. */
#ifndef STORAGE_DB_SNAPSHOT_H
#define STORAGE_DB_SNAPSHOT_H

#include "storage/base/result.h"
#include "storage/db/db.h"

/* The id of a transaction's own snapshot, which changes as it writes. */
#define SNAPSHOT_UNCOMMITTED 0

struct snapshot {
    struct db *db;
    struct db_file *file;
    struct MDB_txn *mdb;
    uint64_t id; /* Two snapshots with one id have the same bytes at the same addresses. */
    bool is_open;
};

/* Opens the latest, in *snapshot if that is one at rest, or else in a new one. */
bool snapshot_open(struct db *db, struct snapshot **snapshot, struct fault *fault);

/* Lets go of the pages, and keeps what makes opening it again cheap. */
void snapshot_rest(struct snapshot *snapshot);

/* Whether even at rest it keeps the space of a file that was replaced. */
static inline bool snapshot_is_of_old_file(const struct snapshot *snapshot)
{
    return snapshot->file != snapshot->db->file;
}

/* Takes NULL too. */
void snapshot_free(struct snapshot *snapshot);

static inline bool snapshot_is_stale(const struct snapshot *snapshot)
{
    return snapshot->id < snapshot->db->newest;
}

bool snapshot_usage(const struct snapshot *snapshot, struct store_usage *usage,
                    struct fault *fault);

#endif
