#include "storage/db/meta.h"

#include <inttypes.h>

/* `value` starts with room for the seal. */
static int put(MDB_txn *txn, MDB_dbi db, const char *name, uint8_t *value, size_t size)
{
    MDB_val key = value_of(name, strlen(name));
    MDB_val data = {size, value};
    record_seal(key.mv_data, key.mv_size, value, size);
    return mdb_put(txn, db, &key, &data, 0);
}

static int put_number(MDB_txn *txn, MDB_dbi db, const char *name, uint64_t number)
{
    uint8_t value[RECORD_SEAL_BYTES + 8];
    store_le(value + RECORD_SEAL_BYTES, number, 8);
    return put(txn, db, name, value, sizeof value);
}

static bool get(MDB_txn *txn, MDB_dbi db, const char *name, size_t size, const uint8_t **bytes,
                struct fault *fault)
{
    MDB_val key = value_of(name, strlen(name));
    MDB_val data;
    int code = mdb_get(txn, db, &key, &data);
    if (code == MDB_NOTFOUND)
        return FAIL(fault, FAULT_DAMAGED, "not a rankd store, or damaged: it has no %s record",
                    name);
    if (code != 0)
        return fault_code(fault, "read the store's own records", code);
    if (data.mv_size != RECORD_SEAL_BYTES + size ||
        !record_is_sealed(key.mv_data, key.mv_size, data.mv_data, data.mv_size))
        return FAIL(fault, FAULT_DAMAGED, "the store's %s record is damaged", name);
    *bytes = (const uint8_t *)data.mv_data + RECORD_SEAL_BYTES;
    return true;
}

int meta_put_serial(MDB_txn *txn, MDB_dbi db, uint64_t next_serial)
{
    return put_number(txn, db, "serial", next_serial);
}

int meta_create(MDB_txn *txn, MDB_dbi db, const struct codec *codec)
{
    uint8_t table[RECORD_SEAL_BYTES + CODEC_TABLE_BYTES];
    codec_save_table(codec, table + RECORD_SEAL_BYTES);
    int code = put_number(txn, db, "version", STORE_FORMAT_VERSION);
    code = code ? code : put(txn, db, "table", table, sizeof table);
    return code ? code : meta_put_serial(txn, db, 1);
}

bool meta_read(MDB_txn *txn, MDB_dbi db, struct meta *meta, struct fault *fault)
{
    const uint8_t *bytes;
    if (!get(txn, db, "version", 8, &bytes, fault))
        return false;
    if (load64(bytes) != STORE_FORMAT_VERSION)
        return FAIL(fault, FAULT_DAMAGED,
                    "the store has format version %" PRIu64 ", and this rankd knows only %d",
                    load64(bytes), STORE_FORMAT_VERSION);
    if (!get(txn, db, "serial", 8, &bytes, fault))
        return false;
    meta->next_serial = load64(bytes);
    return get(txn, db, "table", CODEC_TABLE_BYTES, &meta->table, fault);
}
