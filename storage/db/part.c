#include "storage/db/part.h"

#include <sys/mman.h>
#include <unistd.h>

#include "storage/db/calls.h"

/* Hashing a large part takes as long as a hundred queries, so the store remembers which have
 * passed, in a set-associative table of fingerprints. Losing one only costs another check. */
#define WAYS 8

#define HUGE_PAGE_BYTES (2 << 20)

/* Smaller parts may be scattered among those of other vectors. */
#define HUGE_PART_BYTES_MIN (64 << 10)

static uint64_t fingerprint_of(const struct part *part, const void *bytes)
{
    uint64_t mixed = ((uintptr_t)bytes ^ (uint64_t)part->checksum << 32) * 0x9e3779b97f4a7c15;
    return ((mixed ^ mixed >> 29) + part->serial * 0xd6e8feb86659fd93) | 1;
}

/* The slot that has the fingerprint, or else the one to put it in. */
static _Atomic uint64_t *find_verified_slot(const struct db *db, uint64_t fingerprint)
{
    _Atomic uint64_t *set = db->verified + (fingerprint >> 32) % (DB_VERIFIED_SLOTS / WAYS) * WAYS;
    _Atomic uint64_t *chosen = &set[(fingerprint >> 1) % WAYS];
    for (size_t way = 0; way < WAYS; way++) {
        uint64_t held = atomic_load_explicit(&set[way], memory_order_relaxed);
        if (held == fingerprint)
            return &set[way];
        if (held == 0)
            chosen = &set[way];
    }
    return chosen;
}

static void read_ahead(MDB_val data)
{
    size_t lead = (uintptr_t)data.mv_data % (uintptr_t)sysconf(_SC_PAGESIZE);
    (void)madvise((char *)data.mv_data - lead, lead + data.mv_size, MADV_WILLNEED);
}

/* A fault then reads and maps 2 MiB at once, where the kernel and the file system can. Pages that
 * are cached already stay as they are. */
static void read_into_huge_pages(MDB_val data)
{
    const volatile char *bytes = data.mv_data;
    size_t lead = (uintptr_t)data.mv_data % HUGE_PAGE_BYTES;
    size_t size = (lead + data.mv_size + HUGE_PAGE_BYTES - 1) / HUGE_PAGE_BYTES * HUGE_PAGE_BYTES;
    if (data.mv_size < HUGE_PART_BYTES_MIN ||
        madvise((char *)data.mv_data - lead, size, MADV_HUGEPAGE) != 0)
        return;
    (void)bytes[0];
    (void)bytes[data.mv_size - 1];
}

static bool check_now(const struct source *source, const struct part *part, MDB_val data,
                      struct fault *fault)
{
    return (data.mv_size == part->size &&
            record_checksum(data.mv_data, data.mv_size, part->serial) == part->checksum) ||
           name_damaged(source->name, "a record fails its checksum", fault);
}

static bool check(const struct source *source, const struct part *part, MDB_val data,
                  struct fault *fault)
{
    if (part->size <= BLOCK_SMALL_BYTES || data.mv_size != part->size)
        return check_now(source, part, data, fault);

    const struct db *db = source->snapshot->db;
    uint64_t fingerprint = fingerprint_of(part, data.mv_data);
    _Atomic uint64_t *slot = find_verified_slot(db, fingerprint);
    if (source->check != PART_CHECK_ANEW &&
        atomic_load_explicit(slot, memory_order_relaxed) == fingerprint)
        return true;
    if (part->size > 2 * db->page_bytes &&
        part_stays_put(source->snapshot, part->size, part->serial)) {
        if (source->check == PART_CHECK_OR_PAUSE)
            return fault_pause(fault);
        if (source->check == PART_CHECK_WHOLE)
            read_into_huge_pages(data);
        read_ahead(data);
    }
    bool sound = check_now(source, part, data, fault);
    atomic_store_explicit(slot, sound ? fingerprint : 0, memory_order_relaxed);
    return sound;
}

bool part_get(const struct source *source, const struct part *part, const uint8_t **bytes,
              struct fault *fault)
{
    *bytes = part->bytes;
    return part_is_inline(part) || part_get_record(source, part, bytes, fault);
}

/* LMDB gives a large value pages of its own, but has them in memory until the commit. */
bool part_stays_put(const struct snapshot *snapshot, uint32_t size, uint64_t serial)
{
    const struct db *db = snapshot->db;
    return size > BLOCK_SMALL_BYTES && size > db->page_bytes / 2 &&
           (snapshot->id != SNAPSHOT_UNCOMMITTED || serial < db->saved_serial);
}

bool part_get_record(const struct source *source, const struct part *part, const uint8_t **bytes,
                     struct fault *fault)
{
    struct key buffer;
    MDB_val key = key_set(&buffer, source->id, part->serial);
    MDB_val data;
    int code = mdb_get(source->snapshot->mdb, source->snapshot->db->databases.parts, &key, &data);
    if (code != 0)
        return name_damaged(
            source->name, code == MDB_NOTFOUND ? "a record is missing" : mdb_strerror(code), fault);
    *bytes = data.mv_data;
    return check(source, part, data, fault);
}

bool part_put(struct txn *txn, uint64_t *vector_id, struct bytes bytes, struct part *part,
              struct fault *fault)
{
    struct db *db = txn->snapshot.db;
    if (!txn_admit(txn, bytes.size, fault))
        return false;
    part->size = (uint32_t)bytes.size;
    part->serial = db->next_serial++;
    part->checksum = record_checksum(bytes.data, bytes.size, part->serial);
    if (*vector_id == 0)
        *vector_id = part->serial;

    struct key buffer;
    MDB_val key = key_set(&buffer, *vector_id, part->serial);
    MDB_val data = value_of(bytes.data, bytes.size);
    /* Appending leaves full pages behind, but only the newest vector's keys come last. */
    int code = mdb_put(txn->snapshot.mdb, db->databases.parts, &key, &data, MDB_APPEND);
    if (code == MDB_KEYEXIST) {
        data = value_of(bytes.data, bytes.size);
        code = mdb_put(txn->snapshot.mdb, db->databases.parts, &key, &data, MDB_NOOVERWRITE);
    }
    return txn_changed(txn, code, fault);
}

bool part_delete(struct txn *txn, uint64_t vector_id, uint64_t serial, struct fault *fault)
{
    struct key buffer;
    MDB_val key = key_set(&buffer, vector_id, serial);
    MDB_dbi parts = txn->snapshot.db->databases.parts;
    return txn_changed(txn, mdb_del(txn->snapshot.mdb, parts, &key, NULL), fault);
}
