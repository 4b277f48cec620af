/* The store's own records: its format version, the lookup table, the next serial number,
 * the long names, and a replica's position. */
#ifndef STORAGE_DB_META_H
#define STORAGE_DB_META_H

#include "storage/base/name.h"
#include "storage/db/snapshot.h"

#define META_FORMAT_VERSION 2

struct meta {
    uint64_t version;
    struct bytes table; /* Lasts as long as the snapshot. */
    uint64_t next_serial;
    struct log_position position; /* All zeros if it has none. */
};

/* For this folder. They return LMDB's code. */
int meta_create(struct MDB_txn *txn, unsigned database, struct bytes table);
int meta_put_version(struct MDB_txn *txn, unsigned database);
int meta_put_serial(struct MDB_txn *txn, unsigned database, uint64_t next_serial);

int meta_put_position(const struct snapshot *snapshot, const struct log_position *position);
int meta_remove_position(const struct snapshot *snapshot);

/* Also for this folder, and by a vector's short name. A damaged long name is MDB_CORRUPTED. */
int meta_get_long_name(const struct snapshot *snapshot, const struct name *name,
                       struct bytes *long_name);
int meta_put_long_name(const struct snapshot *snapshot, const struct name *name,
                       struct bytes long_name);
int meta_remove_long_name(const struct snapshot *snapshot, const struct name *name);

bool meta_get_version(const struct snapshot *snapshot, uint64_t *version, struct fault *fault);
bool meta_get_position(const struct snapshot *snapshot, struct log_position *position,
                       struct fault *fault);

/* Refuses a later format version before it reads anything else. */
bool meta_read(const struct snapshot *snapshot, struct meta *meta, struct fault *fault);

/* Fails unless the file is a store of a known version. Sets the handle of `meta`. */
bool meta_read_version(struct db *db, const struct db_file *file, uint64_t *version,
                       struct fault *fault);

#endif
