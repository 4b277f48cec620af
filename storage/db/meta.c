#include "storage/db/meta.h"

#include <inttypes.h>
#include <stdio.h>

#include "storage/db/file.h"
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

static struct bytes unsealed(MDB_val data)
{
    return (struct bytes){(const uint8_t *)data.mv_data + RECORD_SEAL_BYTES,
                          data.mv_size - RECORD_SEAL_BYTES};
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
    *bytes = unsealed(data);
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

int meta_put_version(MDB_txn *txn, MDB_dbi database)
{
    return put_number(txn, database, "version", META_FORMAT_VERSION);
}

int meta_create(MDB_txn *txn, MDB_dbi database, struct bytes table)
{
    int code = meta_put_version(txn, database);
    code = code ? code : put(txn, database, "table", table.data, table.size);
    return code ? code : meta_put_serial(txn, database, 1);
}

#define POSITION_KEY "position"
#define POSITION_BYTES 64

int meta_put_position(const struct snapshot *snapshot, const struct log_position *position)
{
    const uint64_t fields[] = {position->epoch,      position->index,       position->mark,
                               position->left,       position->date_ms,     position->writer,
                               position->written_at, position->shard_serial};
    uint8_t bytes[POSITION_BYTES];
    _Static_assert(sizeof fields == sizeof bytes, "each field has eight bytes");
    for (size_t i = 0; i < sizeof fields / sizeof *fields; i++)
        store_le(bytes + 8 * i, fields[i], 8);
    return put(snapshot->mdb, snapshot->db->databases.meta, POSITION_KEY, bytes, sizeof bytes);
}

int meta_remove_position(const struct snapshot *snapshot)
{
    MDB_val key = value_of(POSITION_KEY, strlen(POSITION_KEY));
    return mdb_del(snapshot->mdb, snapshot->db->databases.meta, &key, NULL);
}

bool meta_get_position(const struct snapshot *snapshot, struct log_position *position,
                       struct fault *fault)
{
    MDB_val key = value_of(POSITION_KEY, strlen(POSITION_KEY));
    MDB_val data;
    struct bytes bytes;
    *position = (struct log_position){0};
    if (mdb_get(snapshot->mdb, snapshot->db->databases.meta, &key, &data) == MDB_NOTFOUND)
        return true;
    if (!get(snapshot, POSITION_KEY, &bytes, fault))
        return false;
    if (bytes.size != POSITION_BYTES)
        return damaged(POSITION_KEY, fault);
    const uint8_t *at = bytes.data;
    *position = (struct log_position){.epoch = load64(at),
                                      .index = load64(at + 8),
                                      .mark = load64(at + 16),
                                      .left = load64(at + 24),
                                      .date_ms = load64(at + 32),
                                      .writer = load64(at + 40),
                                      .written_at = load64(at + 48),
                                      .shard_serial = load64(at + 56)};
    return true;
}

struct long_name_key {
    char text[sizeof "name/" + SHORT_NAME_BYTES_MAX];
};

static MDB_val key_of_long_name(struct long_name_key *key, const struct name *name)
{
    return value_of(key->text,
                    (size_t)snprintf(key->text, sizeof key->text, "name/%s", name->text));
}

int meta_get_long_name(const struct snapshot *snapshot, const struct name *name,
                       struct bytes *long_name)
{
    struct long_name_key text;
    MDB_val key = key_of_long_name(&text, name);
    MDB_val data;
    int code = mdb_get(snapshot->mdb, snapshot->db->databases.meta, &key, &data);
    if (code != 0)
        return code;
    if (data.mv_size > RECORD_SEAL_BYTES + NAME_BYTES_MAX ||
        !record_is_sealed(key.mv_data, key.mv_size, data.mv_data, data.mv_size))
        return MDB_CORRUPTED;
    *long_name = unsealed(data);
    return 0;
}

int meta_put_long_name(const struct snapshot *snapshot, const struct name *name,
                       struct bytes long_name)
{
    struct long_name_key key;
    key_of_long_name(&key, name);
    return put(snapshot->mdb, snapshot->db->databases.meta, key.text, long_name.data,
               long_name.size);
}

int meta_remove_long_name(const struct snapshot *snapshot, const struct name *name)
{
    struct long_name_key text;
    MDB_val key = key_of_long_name(&text, name);
    return mdb_del(snapshot->mdb, snapshot->db->databases.meta, &key, NULL);
}

bool meta_get_version(const struct snapshot *snapshot, uint64_t *version, struct fault *fault)
{
    return get_number(snapshot, "version", version, fault);
}

bool meta_read(const struct snapshot *snapshot, struct meta *meta, struct fault *fault)
{
    if (!meta_get_version(snapshot, &meta->version, fault))
        return false;
    if (meta->version < 1 || meta->version > META_FORMAT_VERSION)
        return FAIL(fault, FAULT_UNSUPPORTED,
                    "the store has format version %" PRIu64 ", and this rankd knows only 1 to %d",
                    meta->version, META_FORMAT_VERSION);
    return get_number(snapshot, "serial", &meta->next_serial, fault) &&
           get(snapshot, "table", &meta->table, fault) &&
           meta_get_position(snapshot, &meta->position, fault);
}

bool meta_read_version(struct db *db, const struct db_file *file, uint64_t *version,
                       struct fault *fault)
{
    struct meta meta = {0};
    struct snapshot first = {.db = db};
    MDB_dbi handle;
    if (!file_begin_reading(file, &first.mdb, fault))
        return false;
    bool found =
        mdb_dbi_open(first.mdb, "meta", 0, &handle) == 0 ||
        FAIL(fault, FAULT_DAMAGED, DISK_DATA_FILE " is an LMDB file, but not a rankd store");
    if (found && db->databases.meta != handle)
        db->databases.meta = handle; /* Only for the first file, which nobody reads yet. */
    found = found && meta_read(&first, &meta, fault);
    mdb_txn_abort(first.mdb);
    *version = meta.version;
    return found;
}
