/* A client's export, backup or list of positions: a snapshot that stays open while the client asks
 * for one chunk after another, so that none piles up. It may move between threads, but is for one
 * at a time. */
#ifndef STORAGE_READ_DOWNLOAD_H
#define STORAGE_READ_DOWNLOAD_H

#include "storage/base/work.h"
#include "storage/db/snapshot.h"
#include "storage/view/reader.h"

struct download {
    struct store_context *context;
    struct snapshot *snapshot;
    bool owns_snapshot;
    struct guests *guests; /* Or NULL. */
    size_t held_bytes;
    bool counted;              /* Among the open ones. */
    struct exporter *exporter; /* It has one of these three. */
    struct lister *lister;
    struct backup *backup;
    struct command command; /* That opened it, */
    uint64_t borrowed[];    /* and what that borrows. */
};

/* Opens what the read asks for. Its download is NULL after a failure. */
bool download_open(struct store_context *context, const struct read *read, struct fault *fault);

/* Makes the next chunk the read's result. */
bool download_step(struct download *download, struct reader *reader, struct read *read,
                   struct pace pace);

/* Sets *download to NULL, which it may be already. */
void download_close(struct download **download);

#endif
