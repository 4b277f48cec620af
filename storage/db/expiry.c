#include "storage/db/expiry.h"

#include <xxhash.h>

#include "storage/base/clock.h"
#include "storage/db/calls.h"

static bool remove_key(struct txn *txn, uint64_t at_ms, uint64_t name_hash, struct fault *fault)
{
    struct key buffer;
    MDB_val key = key_set(&buffer, at_ms, name_hash);
    int code = mdb_del(txn->snapshot.mdb, txn->snapshot.db->databases.expiry, &key, NULL);
    return code == MDB_NOTFOUND || txn_changed(txn, code, fault);
}

bool expiry_move(struct txn *txn, const struct name *name, uint64_t from_ms, uint64_t to_ms,
                 struct fault *fault)
{
    if (from_ms == to_ms)
        return true;
    struct db *db = txn->snapshot.db;
    uint64_t name_hash = XXH3_64bits(name->text, name->size);
    if (from_ms != 0 && !remove_key(txn, from_ms, name_hash, fault))
        return false;
    if (to_ms == 0)
        return true;
    struct key buffer;
    MDB_val key = key_set(&buffer, to_ms, name_hash);
    MDB_val data = value_of(name->text, name->size);
    db->next_expiry_ms = min64(db->next_expiry_ms, to_ms);
    return txn_changed(txn, mdb_put(txn->snapshot.mdb, db->databases.expiry, &key, &data, 0),
                       fault);
}

bool expiry_next(struct txn *txn, struct expiry_mark *mark, struct fault *fault)
{
    MDB_cursor *cursor;
    struct key buffer;
    MDB_val passed = key_set(&buffer, mark->at_ms, mark->name_hash);
    MDB_val key = passed;
    MDB_val data;
    int code = mdb_cursor_open(txn->snapshot.mdb, txn->snapshot.db->databases.expiry, &cursor);
    if (code != 0)
        return txn_changed(txn, code, fault);
    code = mdb_cursor_get(cursor, &key, &data, MDB_SET_RANGE);
    while (code == 0 && (bytes_equal(value_bytes(key), value_bytes(passed)) ||
                         !key_read(key, &mark->at_ms, &mark->name_hash)))
        code = mdb_cursor_get(cursor, &key, &data, MDB_NEXT);
    mdb_cursor_close(cursor);

    struct fault not_a_name;
    if (code != 0)
        mark->at_ms = CLOCK_NEVER;
    else if (!name_set(&mark->name, value_bytes(data), &not_a_name))
        mark->name.size = 0;
    return code == 0 || code == MDB_NOTFOUND || txn_changed(txn, code, fault);
}

bool expiry_count_due(const struct snapshot *snapshot, uint64_t now_ms, uint64_t count_max,
                      uint64_t *count, struct fault *fault)
{
    MDB_cursor *cursor;
    MDB_val key;
    MDB_val data;
    uint64_t at_ms;
    uint64_t name_hash;
    *count = 0;
    int code = mdb_cursor_open(snapshot->mdb, snapshot->db->databases.expiry, &cursor);
    if (code != 0)
        return db_fault(fault, "read the dates of expiry", code);
    while (*count < count_max && (code = mdb_cursor_get(cursor, &key, &data, MDB_NEXT)) == 0 &&
           key_read(key, &at_ms, &name_hash) && at_ms <= now_ms)
        ++*count;
    mdb_cursor_close(cursor);
    return code == 0 || code == MDB_NOTFOUND || db_fault(fault, "read the dates of expiry", code);
}

bool expiry_remove(struct txn *txn, const struct expiry_mark *mark, struct fault *fault)
{
    return remove_key(txn, mark->at_ms, mark->name_hash, fault);
}
