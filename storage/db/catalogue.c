#include "storage/db/catalogue.h"

#include "storage/db/calls.h"

static int find(const struct snapshot *snapshot, const struct name *name, MDB_val *data)
{
    MDB_val key = value_of(name->text, name->size);
    return mdb_get(snapshot->mdb, snapshot->db->databases.vectors, &key, data);
}

static bool parse(const struct name *name, MDB_val data, struct vector *vector)
{
    return data.mv_size <= VECTOR_BYTES_MAX &&
           vector_read(vector, name, data.mv_data, data.mv_size);
}

bool catalogue_get(const struct snapshot *snapshot, const struct name *name, struct vector *vector,
                   size_t *record_bytes, struct fault *fault)
{
    MDB_val data;
    int code = find(snapshot, name, &data);
    if (code == MDB_NOTFOUND)
        return FAIL(fault, FAULT_NOT_FOUND, "there is no vector named \"%s\"", name->text);
    if (code != 0)
        return db_fault(fault, "read the catalogue", code);
    if (!parse(name, data, vector))
        return name_damaged(name, "its catalogue record fails its checks", fault);
    if (record_bytes)
        *record_bytes = data.mv_size;
    return true;
}

bool catalogue_check_unused(const struct snapshot *snapshot, const struct name *name,
                            struct fault *fault)
{
    MDB_val data;
    int code = find(snapshot, name, &data);
    if (code == 0)
        return FAIL(fault, FAULT_EXISTS, "a vector named \"%s\" already exists", name->text);
    return code == MDB_NOTFOUND || db_fault(fault, "read the catalogue", code);
}

static struct listed describe(MDB_val key, MDB_val data)
{
    struct name name;
    struct vector vector;
    struct fault ignored;
    if (!name_set(&name, value_bytes(key), &ignored) || !parse(&name, data, &vector))
        return (struct listed){.name = value_bytes(key), .damaged = true};
    return (struct listed){.name = value_bytes(key), .summary = vector_summary(&vector)};
}

bool catalogue_scan(const struct snapshot *snapshot, struct bytes first,
                    bool (*visit)(void *context, const struct listed *item), void *context,
                    struct fault *fault)
{
    MDB_cursor *cursor;
    int code = mdb_cursor_open(snapshot->mdb, snapshot->db->databases.vectors, &cursor);
    if (code != 0)
        return db_fault(fault, "read the catalogue", code);
    MDB_val key = value_of(first.data, first.size);
    MDB_val data;
    code = mdb_cursor_get(cursor, &key, &data, first.size ? MDB_SET_RANGE : MDB_FIRST);
    for (; code == 0; code = mdb_cursor_get(cursor, &key, &data, MDB_NEXT)) {
        struct listed item = describe(key, data);
        if (!visit(context, &item))
            break;
    }
    mdb_cursor_close(cursor);
    return code == 0 || code == MDB_NOTFOUND || db_fault(fault, "read the catalogue", code);
}

bool catalogue_put(struct txn *txn, const struct name *name, const struct vector *vector,
                   struct fault *fault)
{
    uint8_t bytes[VECTOR_BYTES_MAX];
    MDB_dbi vectors = txn->snapshot.db->databases.vectors;
    MDB_val key = value_of(name->text, name->size);
    MDB_val data = {vector_write(vector, name, bytes), bytes};
    return txn_admit(txn, name->size + data.mv_size, fault) &&
           txn_changed(txn, mdb_put(txn->snapshot.mdb, vectors, &key, &data, 0), fault);
}

bool catalogue_remove(struct txn *txn, const struct name *name, struct fault *fault)
{
    MDB_dbi vectors = txn->snapshot.db->databases.vectors;
    MDB_val key = value_of(name->text, name->size);
    return txn_changed(txn, mdb_del(txn->snapshot.mdb, vectors, &key, NULL), fault);
}
