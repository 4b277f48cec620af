/* What a store has while it follows a log: its position, and a hidden vector for each open upload.
 * Those have their catalogue records in `meta`, where no listing or count finds them. */
#ifndef STORAGE_DB_REPLICA_H
#define STORAGE_DB_REPLICA_H

#include "storage/db/txn.h"

/* Lists up to `count_max` of the open uploads. */
bool replica_list_uploads(const struct snapshot *snapshot, struct upload_id *ids, size_t count_max,
                          size_t *count, struct fault *fault);

/* For a transaction that is about to be committed by a writer that follows no log. The store may
 * then no longer be what the log made it, so it loses both. A failure breaks the transaction. */
void replica_leave_log(struct txn *txn);

#endif
