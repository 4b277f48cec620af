/* A client's export or backup: a snapshot that stays open while the client asks for one chunk after
 * another, so that none piles up. It may move between threads, but is for one at a time. */
#ifndef STORAGE_READ_DOWNLOAD_H
#define STORAGE_READ_DOWNLOAD_H

#include "storage/base/work.h"
#include "storage/db/snapshot.h"
#include "storage/read/context.h"

/* Each keeps pages from reuse. */
#define DOWNLOADS_OPEN_MAX 16

struct download {
    struct store_context *context;
    struct snapshot *snapshot;
    size_t held_bytes;
    struct name name;
    struct exporter *exporter; /* It has either this, */
    struct backup *backup;     /* or this. */
};

/* Opens what the command asks for, on the latest snapshot. *download is NULL after a failure. */
bool download_open(struct store_context *context, const struct command *command,
                   struct download **download, struct fault *fault);

/* Makes the next chunk the read's result. */
bool download_step(struct download *download, struct read *read, struct pace pace);

/* Sets *download to NULL, which it may be already. */
void download_close(struct download **download);

#endif
