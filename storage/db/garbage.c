#include "storage/db/garbage.h"

#include "storage/base/clock.h"
#include "storage/db/calls.h"
#include "storage/db/record.h"

enum {
    MARK_BYTES = RECORD_SEAL_BYTES + 8,
    /* LMDB lists the pages that a transaction frees in one record, which needs adjacent free pages
     * once it outgrows one. The smallest sweep stays within one, so it works in a fragmented file.
     */
    SWEEP_RECORDS_MIN = 16,
    SWEEP_BYTES_MIN = 1 << 20,
};

static bool put_mark(struct txn *txn, uint64_t id, uint64_t first, uint64_t end,
                     struct fault *fault)
{
    struct key buffer;
    uint8_t bytes[MARK_BYTES];
    MDB_val key = key_set(&buffer, id, first);
    MDB_val data = {sizeof bytes, bytes};
    store_le(bytes + RECORD_SEAL_BYTES, end, 8);
    record_seal(key.mv_data, key.mv_size, bytes, sizeof bytes);
    return txn_changed(
        txn, mdb_put(txn->snapshot.mdb, txn->snapshot.db->databases.garbage, &key, &data, 0),
        fault);
}

static bool read_mark(MDB_val key, MDB_val data, struct claim *mark)
{
    if (!key_read(key, &mark->id, &mark->first_serial) || data.mv_size != MARK_BYTES ||
        !record_is_sealed(key.mv_data, key.mv_size, data.mv_data, data.mv_size))
        return false;
    mark->end_serial = load64((const uint8_t *)data.mv_data + RECORD_SEAL_BYTES);
    return true;
}

static bool remove_mark(struct txn *txn, const struct claim *mark, struct fault *fault)
{
    struct key buffer;
    MDB_val key = key_set(&buffer, mark->id, mark->first_serial);
    return txn_changed(
        txn, mdb_del(txn->snapshot.mdb, txn->snapshot.db->databases.garbage, &key, NULL), fault);
}

bool garbage_hold(struct txn *txn, struct claim *claim, struct fault *fault)
{
    if (claim->first_serial == 0)
        return true;
    if (!claim->marked) {
        claim->marked = true;
        claim->next = txn->snapshot.db->claims;
        txn->snapshot.db->claims = claim;
    }
    return put_mark(txn, claim->id, claim->first_serial, claim->end_serial, fault);
}

bool garbage_keep(struct txn *txn, const struct claim *claim, struct fault *fault)
{
    return !claim->marked || remove_mark(txn, claim, fault);
}

void garbage_release(struct db *db, struct claim *claim)
{
    if (!claim->marked)
        return;
    struct claim **link = &db->claims;
    while (*link != claim)
        link = &(*link)->next;
    *link = claim->next;
    claim->marked = false;
    db->has_garbage = true;
}

bool garbage_discard(struct txn *txn, uint64_t id, struct fault *fault)
{
    if (id == 0)
        return true;
    txn->snapshot.db->has_garbage = true;
    return put_mark(txn, id, 0, UINT64_MAX, fault);
}

static bool is_claimed(const struct db *db, const struct claim *mark)
{
    for (const struct claim *claim = db->claims; claim; claim = claim->next)
        if (claim->id == mark->id && claim->first_serial == mark->first_serial)
            return true;
    return false;
}

/* A damaged mark is passed over: it could name parts that are in use. */
static int find_mark(struct txn *txn, struct claim *mark)
{
    MDB_cursor *cursor;
    MDB_val key;
    MDB_val data;
    int code = mdb_cursor_open(txn->snapshot.mdb, txn->snapshot.db->databases.garbage, &cursor);
    if (code != 0)
        return code;
    do
        code = mdb_cursor_get(cursor, &key, &data, MDB_NEXT);
    while (code == 0 && (!read_mark(key, data, mark) || is_claimed(txn->snapshot.db, mark)));
    mdb_cursor_close(cursor);
    return code;
}

/* What a sweep may still delete. */
struct sweep {
    int64_t records, bytes;
    uint64_t stop_ns;
};

static bool has_room(const struct sweep *sweep)
{
    return sweep->records > 0 && sweep->bytes > 0;
}

/* Returns MDB_NOTFOUND once the mark's parts are gone, and 0 if the sweep ran out of room. */
static int delete_parts(struct txn *txn, const struct claim *mark, struct sweep *sweep)
{
    MDB_cursor *cursor;
    int code = mdb_cursor_open(txn->snapshot.mdb, txn->snapshot.db->databases.parts, &cursor);
    if (code != 0)
        return code;
    while (code == 0 && has_room(sweep)) {
        struct key buffer;
        MDB_val key = key_set(&buffer, mark->id, mark->first_serial);
        MDB_val data;
        uint64_t id;
        uint64_t serial;
        code = mdb_cursor_get(cursor, &key, &data, MDB_SET_RANGE);
        if (code == 0 &&
            (!key_read(key, &id, &serial) || id != mark->id || serial >= mark->end_serial))
            code = MDB_NOTFOUND;
        if (code == 0) {
            sweep->bytes -= (int64_t)data.mv_size;
            code = mdb_cursor_del(cursor, 0);
        }
        sweep->records--;
        if (clock_now_ns() >= sweep->stop_ns)
            sweep->records = 0;
    }
    mdb_cursor_close(cursor);
    return code;
}

bool garbage_sweep(struct txn *txn, uint32_t scale, uint64_t stop_ns, struct fault *fault)
{
    struct sweep sweep = {SWEEP_RECORDS_MIN << scale, SWEEP_BYTES_MIN << scale, stop_ns};
    while (has_room(&sweep)) {
        struct claim mark = {0};
        int code = find_mark(txn, &mark);
        if (code == MDB_NOTFOUND) {
            txn->snapshot.db->has_garbage = false;
            return true;
        }
        code = code ? code : delete_parts(txn, &mark, &sweep);
        bool has_parts_left = code != MDB_NOTFOUND;
        if (has_parts_left && !txn_changed(txn, code, fault))
            return false;
        if (!has_parts_left && !remove_mark(txn, &mark, fault))
            return false;
    }
    return true;
}

bool garbage_verify(const struct snapshot *snapshot, struct fault *fault)
{
    MDB_cursor *cursor;
    MDB_val key;
    MDB_val data;
    struct claim mark;
    int code = mdb_cursor_open(snapshot->mdb, snapshot->db->databases.garbage, &cursor);
    if (code != 0)
        return db_fault(fault, "read the garbage marks", code);
    do
        code = mdb_cursor_get(cursor, &key, &data, MDB_NEXT);
    while (code == 0 && read_mark(key, data, &mark));
    mdb_cursor_close(cursor);
    if (code == 0)
        return FAIL(fault, FAULT_DAMAGED, "a garbage mark is damaged, so some space is not reused");
    return code == MDB_NOTFOUND || db_fault(fault, "read the garbage marks", code);
}
