/* Builds and appends, which arrive in chunks.
 *
 * A build encodes its chunks as they come once its block size is known, and spools them until then.
 * An append spools all but its last, so that a slow client never keeps a vector from others. */
#ifndef STORAGE_WRITE_UPLOAD_H
#define STORAGE_WRITE_UPLOAD_H

#include "storage/edit/step.h"

/* For a build, an append and a feed. The state is the origin's, and outlasts each of them. */
extern const struct write_kind upload_kind;

/* Gives up the origin's upload, if it has one. That must follow any of its writes that fails. */
void upload_close(struct origin *origin, struct write_context *context);

#endif
