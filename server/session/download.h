/* A connection's export or backup. The client asks for each chunk, so none piles up here. */
#ifndef SERVER_DOWNLOAD_H
#define SERVER_DOWNLOAD_H

#include "server/protobuf/reply.h"
#include "server/session/service.h"

/* Each holds a snapshot, and with it pages that cannot be reused. */
#define DOWNLOADS_OPEN_MAX 16

/* Starts as {0}. */
struct download {
    struct export *export;
    struct backup *backup;
    uint64_t opened_ns, used_ns;
};

static inline bool download_is_open(const struct download *download)
{
    return download->export || download->backup;
}

/* Serves an export, a backup or a request for the next chunk. The last chunk, or a fault, closes
 * the download. */
bool download_serve(struct download *download, struct service *service,
                    const Rankd__Request *request, struct buffer *out, struct fault *fault);

void download_close(struct download *download, struct service *service);

#endif
