#include "storage/read/listing.h"

static struct listed describe(MDB_val key, MDB_val data)
{
    struct name name;
    struct vector vector;
    struct fault ignored;
    if (!name_set(&name, key.mv_data, key.mv_size, &ignored) ||
        !vector_read(&vector, &name, data.mv_data, data.mv_size))
        return (struct listed){.name = key, .damaged = true};
    return (struct listed){key, vector.length, vector_ones(&vector), false};
}

static bool starts_with(MDB_val key, MDB_val prefix)
{
    return prefix.mv_size == 0 || (key.mv_size >= prefix.mv_size &&
                                   memcmp(key.mv_data, prefix.mv_data, prefix.mv_size) == 0);
}

bool listing_read(const struct store *store, MDB_txn *txn, MDB_val prefix, MDB_val after,
                  struct listing *listing, struct fault *fault)
{
    if (prefix.mv_size > NAME_BYTES_MAX || after.mv_size > NAME_BYTES_MAX)
        return FAIL(fault, FAULT_INVALID, "a name has at most %d bytes", NAME_BYTES_MAX);
    MDB_dbi db = store->db.vectors;
    MDB_cursor *cursor;
    int code = mdb_cursor_open(txn, db, &cursor);
    if (code != 0)
        return fault_code(fault, "read the catalogue", code);
    bool resumes =
        after.mv_size > 0 && (prefix.mv_size == 0 || mdb_cmp(txn, db, &after, &prefix) >= 0);
    MDB_val key = resumes ? after : prefix;
    MDB_val data;
    listing->count = 0;
    listing->more = false;
    for (code = mdb_cursor_get(cursor, &key, &data, key.mv_size ? MDB_SET_RANGE : MDB_FIRST);
         code == 0 && !listing->more && starts_with(key, prefix);
         code = mdb_cursor_get(cursor, &key, &data, MDB_NEXT)) {
        listing->more = listing->count == LISTING_PAGE_MAX;
        if (!listing->more && (!resumes || mdb_cmp(txn, db, &key, &after) > 0))
            listing->items[listing->count++] = describe(key, data);
    }
    mdb_cursor_close(cursor);
    return code == 0 || code == MDB_NOTFOUND || fault_code(fault, "read the catalogue", code);
}
