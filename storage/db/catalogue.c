#include "storage/db/catalogue.h"

#include "storage/db/calls.h"
#include "storage/db/expiry.h"
#include "storage/db/garbage.h"
#include "storage/db/meta.h"

static MDB_dbi database_of(const struct snapshot *snapshot, const struct name *name)
{
    return name->is_hidden ? snapshot->db->databases.meta : snapshot->db->databases.vectors;
}

static int find(const struct snapshot *snapshot, const struct name *name, MDB_val *data)
{
    MDB_val key = value_of(name->text, name->size);
    return mdb_get(snapshot->mdb, database_of(snapshot, name), &key, data);
}

static bool parse(const struct name *name, MDB_val data, struct vector *vector)
{
    return data.mv_size <= VECTOR_BYTES_MAX &&
           vector_read(vector, name, data.mv_data, data.mv_size);
}

bool catalogue_get(const struct snapshot *snapshot, const struct name *name, uint64_t now_ms,
                   struct vector *vector, struct fault *fault)
{
    MDB_val data;
    int code = find(snapshot, name, &data);
    if (code == MDB_NOTFOUND)
        return catalogue_not_found(name, fault);
    if (code != 0)
        return db_fault(fault, "read the catalogue", code);
    if (!parse(name, data, vector))
        return name_damaged(name, "its catalogue record fails its checks", fault);
    return !has_expired(vector->expires_at_ms, now_ms) || catalogue_not_found(name, fault);
}

bool catalogue_check_unused(const struct snapshot *snapshot, const struct name *name,
                            uint64_t now_ms, struct fault *fault)
{
    MDB_val data;
    struct vector vector;
    int code = find(snapshot, name, &data);
    if (code != 0)
        return code == MDB_NOTFOUND || db_fault(fault, "read the catalogue", code);
    return (parse(name, data, &vector) && has_expired(vector.expires_at_ms, now_ms)) ||
           FAIL(fault, FAULT_EXISTS, "a vector named \"%s\" already exists", name->text);
}

static bool may_have_long_name(const struct name *name)
{
    return name->size > NAME_STEM_BYTES;
}

static struct listed describe(const struct snapshot *snapshot, MDB_val key, MDB_val data)
{
    struct name name;
    struct vector vector;
    struct fault ignored;
    struct listed item = {.name = value_bytes(key), .damaged = true};
    if (!name_set(&name, item.name, &ignored))
        return item;
    int code = may_have_long_name(&name) ? meta_get_long_name(snapshot, &name, &item.long_name) : 0;
    if ((code != 0 && code != MDB_NOTFOUND) || !parse(&name, data, &vector))
        return item;
    return (struct listed){.name = item.name,
                           .long_name = item.long_name,
                           .summary = vector_summary(&vector),
                           .expires_at_ms = vector.expires_at_ms,
                           .has_pending = vector_has_pending(&vector)};
}

bool catalogue_scan_slots(const struct snapshot *snapshot, struct slot_range slots,
                          struct bytes first, uint64_t now_ms,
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
        if (slots.end > 0 && !slot_range_has(slots, slot_of_name(key.mv_data, key.mv_size)))
            continue;
        struct listed item = describe(snapshot, key, data);
        if (!has_expired(item.expires_at_ms, now_ms) && !visit(context, &item))
            break;
    }
    mdb_cursor_close(cursor);
    return code == 0 || code == MDB_NOTFOUND || db_fault(fault, "read the catalogue", code);
}

static bool lacks_long_name(const struct txn *txn, const struct name *name, struct bytes given)
{
    struct bytes kept;
    return name_is_long(given) && meta_get_long_name(&txn->snapshot, name, &kept) != 0;
}

bool catalogue_admit_name(struct txn *txn, const struct name *name, struct bytes given,
                          struct fault *fault)
{
    return !lacks_long_name(txn, name, given) || txn_admit(txn, name->size + given.size, fault);
}

bool catalogue_put_name(struct txn *txn, const struct name *name, struct bytes given,
                        struct fault *fault)
{
    return !lacks_long_name(txn, name, given) ||
           txn_changed(txn, meta_put_long_name(&txn->snapshot, name, given), fault);
}

bool catalogue_admit(struct txn *txn, const struct name *name, const struct vector *vector,
                     struct fault *fault)
{
    uint8_t bytes[VECTOR_BYTES_MAX];
    size_t mark_bytes = vector->expires_at_ms ? name->size + EXPIRY_MARK_BYTES : 0;
    return txn_admit(txn, name->size + vector_write(vector, name, bytes) + mark_bytes, fault);
}

/* Clears up after the vector that has a name, if one has, before that is replaced or removed. Its
 * parts become garbage unless its id is `kept_id`, and the name's expiry mark gets the new date. */
static bool hand_over(struct txn *txn, const struct name *name, uint64_t kept_id,
                      uint64_t expires_at_ms, struct fault *fault)
{
    MDB_val data;
    struct vector old;
    if (find(&txn->snapshot, name, &data) != 0 || !parse(name, data, &old))
        old.id = old.expires_at_ms = 0;
    if (old.id != kept_id && !garbage_discard(txn, old.id, fault))
        return false;
    return expiry_move(txn, name, old.expires_at_ms, expires_at_ms, fault);
}

bool catalogue_put(struct txn *txn, const struct name *name, const struct vector *vector,
                   struct fault *fault)
{
    uint8_t bytes[VECTOR_BYTES_MAX];
    MDB_dbi vectors = database_of(&txn->snapshot, name);
    MDB_val key = value_of(name->text, name->size);
    MDB_val data = {vector_write(vector, name, bytes), bytes};
    return hand_over(txn, name, vector->id, vector->expires_at_ms, fault) &&
           txn_changed(txn, mdb_put(txn->snapshot.mdb, vectors, &key, &data, 0), fault);
}

static bool take_out(struct txn *txn, const struct name *name, uint64_t kept_id,
                     struct fault *fault)
{
    MDB_dbi vectors = database_of(&txn->snapshot, name);
    MDB_val key = value_of(name->text, name->size);
    int code = may_have_long_name(name) ? meta_remove_long_name(&txn->snapshot, name) : 0;
    return (code == MDB_NOTFOUND || txn_changed(txn, code, fault)) &&
           hand_over(txn, name, kept_id, 0, fault) &&
           txn_changed(txn, mdb_del(txn->snapshot.mdb, vectors, &key, NULL), fault);
}

bool catalogue_remove(struct txn *txn, const struct name *name, struct fault *fault)
{
    return take_out(txn, name, 0, fault);
}

bool catalogue_remove_hidden(struct txn *txn, const struct name *name, uint64_t kept_id,
                             struct fault *fault)
{
    MDB_val data;
    return find(&txn->snapshot, name, &data) == MDB_NOTFOUND || take_out(txn, name, kept_id, fault);
}

bool catalogue_move(struct txn *txn, const struct name *name, const struct name *new_name,
                    const struct vector *vector, struct fault *fault)
{
    return catalogue_put(txn, new_name, vector, fault) && take_out(txn, name, vector->id, fault);
}
