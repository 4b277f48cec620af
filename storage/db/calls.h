/* What the files of this folder share for calling LMDB. No other folder includes it. */
#ifndef STORAGE_DB_CALLS_H
#define STORAGE_DB_CALLS_H

#include <lmdb.h>

#include "storage/base/bits.h"
#include "storage/base/bytes.h"
#include "storage/base/fault.h"

/* `code` is one of LMDB's, or an errno value. */
static inline bool db_fault(struct fault *fault, const char *doing, int code)
{
    if (code > 0)
        return fault_errno(fault, doing, code);
    if (code == MDB_MAP_FULL)
        return FAIL(fault, FAULT_FULL, "the store is full: it has reached --max-size");
    bool damaged = code == MDB_CORRUPTED || code == MDB_PAGE_NOTFOUND || code == MDB_INVALID ||
                   code == MDB_INCOMPATIBLE || code == MDB_VERSION_MISMATCH;
    return FAIL(fault, damaged ? FAULT_DAMAGED : FAULT_SYSTEM, "%s: %s", doing, mdb_strerror(code));
}

/* LMDB takes keys and values without const, but does not change them. */
static inline MDB_val value_of(const void *bytes, size_t size)
{
    return (MDB_val){size, (void *)bytes};
}

static inline struct bytes value_bytes(MDB_val value)
{
    return (struct bytes){value.mv_data, value.mv_size};
}

/* Keys of parts, of garbage and of expiry are two big-endian numbers, which LMDB then keeps in
 * order. */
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

#endif
