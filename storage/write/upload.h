/* Builds and appends, which arrive in chunks.
 *
 * A build encodes its chunks as they come once its block size is known, and spools them until then.
 * An append spools all but its last, so that a slow client never keeps a vector from others. */
#ifndef STORAGE_UPLOAD_H
#define STORAGE_UPLOAD_H

#include "storage/write/write.h"

/* How many uploads may be waiting for their next chunk. */
#define UPLOADS_OPEN_MAX 64

/* A step that fails closes the upload. */
bool upload_step(struct write *write, struct txn *txn, uint64_t budget_bytes);

/* Gives up the origin's upload, if it has one. */
void upload_close(struct write_origin *origin);

#endif
