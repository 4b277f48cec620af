#include "storage/db/txn.h"

#include <errno.h>

#include "storage/db/disk.h"
#include "storage/db/meta.h"

/* Writes stop short of the size that the file can reach, so that a delete always finds the pages
 * that it must copy. On a disk with no room for the reserve, that is the size that it has. */
static void measure_room(struct txn *txn, const struct store_usage *usage)
{
    const struct store *store = txn->store;
    uint64_t disk_bytes = store->reserve_spent ? usage->file_bytes : disk_file_bytes_max();
    uint64_t limit = min64(store->max_bytes, disk_bytes);
    limit -= min64(limit / 4, (uint64_t)256 * store->page_bytes);
    txn->room_bytes = limit - min64(usage->used_bytes, limit);
    txn->full_code = disk_bytes < store->max_bytes ? ENOSPC : MDB_MAP_FULL;
}

bool txn_begin(struct store *store, struct txn *txn, struct fault *fault)
{
    *txn = (struct txn){.store = store};
    int code = mdb_txn_begin(store->env, NULL, 0, &txn->mdb);
    if (code != 0)
        return fault_code(fault, "begin writing", code);
    struct store_usage usage;
    if (!store_usage(store, txn->mdb, &usage, fault)) {
        mdb_txn_abort(txn->mdb);
        return false;
    }
    measure_room(txn, &usage);
    return true;
}

bool txn_commit(struct txn *txn, struct fault *fault)
{
    struct store *store = txn->store;
    if (!txn->broken.kind && txn->changed && store->next_serial != store->saved_serial)
        txn_changed(txn, meta_put_serial(txn->mdb, store->db.meta, store->next_serial), fault);
    if (txn->broken.kind) {
        mdb_txn_abort(txn->mdb);
        *fault = txn->broken;
        return false;
    }
    uint64_t id = mdb_txn_id(txn->mdb);
    int code = mdb_txn_commit(txn->mdb);
    if (code != 0)
        return fault_code(fault, "commit", disk_explain(store, code));
    if (txn->changed) {
        store->saved_serial = store->next_serial;
        store_note_newest(store, id);
    }
    return true;
}

bool txn_changed(struct txn *txn, int code, struct fault *fault)
{
    txn->changed = true;
    if (code == 0)
        return true;
    if (!txn->broken.kind)
        fault_set_code(&txn->broken, "write", disk_explain(txn->store, code));
    *fault = txn->broken;
    return false;
}

bool txn_admit(struct txn *txn, size_t size_bytes, struct fault *fault)
{
    /* A large record takes whole pages, and a small one at worst half of what it shares. */
    uint64_t page_bytes = txn->store->page_bytes;
    uint64_t cost = 2 * (size_bytes + 32);
    if (cost > page_bytes)
        cost = (size_bytes + 16 + page_bytes - 1) / page_bytes * page_bytes;
    if (txn->written_bytes + cost > txn->room_bytes)
        return fault_code(fault, "write", txn->full_code);
    txn->written_bytes += cost;
    return true;
}

bool txn_check_unused(struct txn *txn, const struct name *name, struct fault *fault)
{
    MDB_val key = value_of(name->text, name->size);
    MDB_val data;
    int code = mdb_get(txn->mdb, txn->store->db.vectors, &key, &data);
    if (code == 0)
        return FAIL(fault, FAULT_EXISTS, "a vector named \"%s\" already exists", name->text);
    return code == MDB_NOTFOUND || fault_code(fault, "read the catalogue", code);
}

bool txn_put_vector(struct txn *txn, const struct name *name, const struct vector *vector,
                    struct fault *fault)
{
    uint8_t bytes[VECTOR_BYTES_MAX];
    MDB_val key = value_of(name->text, name->size);
    MDB_val data = {vector_write(vector, name, bytes), bytes};
    return txn_admit(txn, name->size + data.mv_size, fault) &&
           txn_changed(txn, mdb_put(txn->mdb, txn->store->db.vectors, &key, &data, 0), fault);
}

bool txn_remove_name(struct txn *txn, const struct name *name, struct fault *fault)
{
    MDB_val key = value_of(name->text, name->size);
    return txn_changed(txn, mdb_del(txn->mdb, txn->store->db.vectors, &key, NULL), fault);
}
