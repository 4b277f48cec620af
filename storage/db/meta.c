#include "storage/db/meta.h"

#include <inttypes.h>

#include "storage/db/calls.h"
#include "storage/db/record.h"

static int put(MDB_txn *txn, MDB_dbi database, const char *name, const void *bytes, size_t size)
{
    MDB_val key = value_of(name, strlen(name));
    MDB_val data = {RECORD_SEAL_BYTES + size, NULL};
    int code = mdb_put(txn, database, &key, &data, MDB_RESERVE);
    if (code != 0)
        return code;
    memcpy((uint8_t *)data.mv_data + RECORD_SEAL_BYTES, bytes, size);
    record_seal(name, strlen(name), data.mv_data, data.mv_size);
    return 0;
}

static int put_number(MDB_txn *txn, MDB_dbi database, const char *name, uint64_t number)
{
    uint8_t bytes[8];
    store_le(bytes, number, sizeof bytes);
    return put(txn, database, name, bytes, sizeof bytes);
}

static bool damaged(const char *name, struct fault *fault)
{
    return FAIL(fault, FAULT_DAMAGED, "the store's %s record is damaged", name);
}

static bool get(const struct snapshot *snapshot, const char *name, struct bytes *bytes,
                struct fault *fault)
{
    MDB_val key = value_of(name, strlen(name));
    MDB_val data;
    int code = mdb_get(snapshot->mdb, snapshot->db->databases.meta, &key, &data);
    if (code == MDB_NOTFOUND)
        return FAIL(fault, FAULT_DAMAGED, "not a rankd store, or damaged: it has no %s record",
                    name);
    if (code != 0)
        return db_fault(fault, "read the store's own records", code);
    if (!record_is_sealed(key.mv_data, key.mv_size, data.mv_data, data.mv_size))
        return damaged(name, fault);
    *bytes = (struct bytes){(const uint8_t *)data.mv_data + RECORD_SEAL_BYTES,
                            data.mv_size - RECORD_SEAL_BYTES};
    return true;
}

static bool get_number(const struct snapshot *snapshot, const char *name, uint64_t *number,
                       struct fault *fault)
{
    struct bytes bytes;
    if (!get(snapshot, name, &bytes, fault))
        return false;
    if (bytes.size != sizeof *number)
        return damaged(name, fault);
    *number = load64(bytes.data);
    return true;
}

int meta_put_serial(MDB_txn *txn, MDB_dbi database, uint64_t next_serial)
{
    return put_number(txn, database, "serial", next_serial);
}

int meta_create(MDB_txn *txn, MDB_dbi database, struct bytes table)
{
    int code = put_number(txn, database, "version", META_FORMAT_VERSION);
    code = code ? code : put(txn, database, "table", table.data, table.size);
    return code ? code : meta_put_serial(txn, database, 1);
}

bool meta_read(const struct snapshot *snapshot, struct meta *meta, struct fault *fault)
{
    uint64_t version;
    if (!get_number(snapshot, "version", &version, fault))
        return false;
    if (version != META_FORMAT_VERSION)
        return FAIL(fault, FAULT_DAMAGED,
                    "the store has format version %" PRIu64 ", and this rankd knows only %d",
                    version, META_FORMAT_VERSION);
    return get_number(snapshot, "serial", &meta->next_serial, fault) &&
           get(snapshot, "table", &meta->table, fault);
}
