#include "storage/db/replica.h"

#include <inttypes.h>
#include <stdio.h>

#include "storage/db/calls.h"
#include "storage/db/catalogue.h"

static bool read_upload_id(struct bytes key, struct upload_id *id)
{
    char text[64];
    struct name name;
    snprintf(text, sizeof text, "%.*s", (int)min64(key.size, sizeof text), key.data);
    if (sscanf(text, UPLOAD_PREFIX "%16" SCNx64 "/%16" SCNx64, &id->owner, &id->serial) != 2)
        return false;
    name_set_upload(&name, *id);
    return bytes_equal(name_bytes(&name), key);
}

bool replica_list_uploads(const struct snapshot *snapshot, struct upload_id *ids, size_t count_max,
                          size_t *count, struct fault *fault)
{
    struct bytes prefix = bytes_of_text(UPLOAD_PREFIX);
    MDB_cursor *cursor;
    MDB_val key = value_of(prefix.data, prefix.size);
    MDB_val data;
    *count = 0;
    int code = mdb_cursor_open(snapshot->mdb, snapshot->db->databases.meta, &cursor);
    if (code != 0)
        return db_fault(fault, "list the open uploads", code);
    for (code = mdb_cursor_get(cursor, &key, &data, MDB_SET_RANGE);
         code == 0 && *count < count_max && bytes_start_with(value_bytes(key), prefix);
         code = mdb_cursor_get(cursor, &key, &data, MDB_NEXT))
        *count += read_upload_id(value_bytes(key), &ids[*count]);
    mdb_cursor_close(cursor);
    return code == 0 || code == MDB_NOTFOUND || db_fault(fault, "list the open uploads", code);
}

void replica_leave_log(struct txn *txn)
{
    struct upload_id id;
    struct name name;
    struct fault in_txn_too;
    size_t count = 0;
    txn->position = (struct log_position){0};
    while (replica_list_uploads(&txn->snapshot, &id, 1, &count, &txn->broken) && count > 0) {
        name_set_upload(&name, id);
        if (!catalogue_remove_hidden(txn, &name, 0, &in_txn_too))
            return;
    }
}
