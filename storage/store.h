/* A data directory: its LMDB environment, its lock and its lookup table. Any thread may read. Write
 * transactions (txn.h) belong to one thread. */
#ifndef STORAGE_STORE_H
#define STORAGE_STORE_H

#include <lmdb.h>
#include <stdatomic.h>

#include "storage/db/record.h"

#define STORE_FORMAT_VERSION 1
#define STORE_SIZE_MIN (UINT64_C(1) << 20)

struct store_options {
    const char *path;
    uint64_t max_bytes;
    const struct kernel *kernel;
};

struct databases {
    MDB_dbi meta, vectors, parts, garbage;
};

/* What the writer owes the store itself. */
struct upkeep {
    bool sweep, turnover;
    bool failed;          /* It is tried again when the next write comes. */
    uint32_t sweep_scale; /* The log2 of how many of the smallest sweeps the next one may do. */
};

struct store {
    MDB_env *env;
    atomic_bool closing; /* Any thread may set it, to cut long work short. */
    struct databases db;
    struct codec codec;
    int directory_fd;
    int reserve_fd;
    uint32_t page_bytes;
    uint64_t max_bytes;
    _Atomic uint64_t newest;    /* The id of the latest transaction that anyone has seen. */
    _Atomic uint64_t *verified; /* See part.c. */

    /* The writer's. */
    uint64_t next_serial;
    uint64_t saved_serial;
    struct claim *claims;
    uint32_t open_uploads;
    uint64_t spooled_bytes;
    bool reserve_spent;
    struct upkeep upkeep;
    uint64_t passes;
    bool freed_last; /* The last pass was one for deletes and upkeep. */
    bool was_full;   /* A write has found no room since upkeep was last done. */
};

struct store_usage {
    uint64_t vectors;
    uint64_t file_bytes;
    uint64_t used_bytes; /* The pages that hold records. */
};

/* Creates the directory and the store if need be. Call it before starting other threads. */
bool store_open(const struct store_options *options, struct store **store, struct fault *fault);
void store_close(struct store *store);

/* Tells readers with an older snapshot that it is stale. */
void store_note_newest(struct store *store, uint64_t txn_id);

bool store_usage(const struct store *store, MDB_txn *txn, struct store_usage *usage,
                 struct fault *fault);

/* Fails with FAULT_NOT_FOUND if there is no such vector. *record_bytes may be NULL. */
bool store_get_vector(const struct store *store, MDB_txn *txn, const struct name *name,
                      struct vector *vector, size_t *record_bytes, struct fault *fault);

/* Keys of parts and of garbage are two big-endian numbers, which LMDB then keeps in order. */
struct key {
    uint8_t bytes[16];
};

static inline MDB_val key_set(struct key *key, uint64_t id, uint64_t serial)
{
    store_le(key->bytes, __builtin_bswap64(id), 8);
    store_le(key->bytes + 8, __builtin_bswap64(serial), 8);
    return (MDB_val){sizeof key->bytes, key->bytes};
}

static inline bool key_read(MDB_val key, uint64_t *id, uint64_t *serial)
{
    if (key.mv_size != sizeof(struct key))
        return false;
    *id = __builtin_bswap64(load64(key.mv_data));
    *serial = __builtin_bswap64(load64((const uint8_t *)key.mv_data + 8));
    return true;
}

/* LMDB takes keys and values without const, but does not change them. */
static inline MDB_val value_of(const void *bytes, size_t size)
{
    return (MDB_val){size, (void *)bytes};
}

#endif
