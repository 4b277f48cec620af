/* Turns requests into the store's writes. */
#ifndef SERVER_WRITES_H
#define SERVER_WRITES_H

#include "proto/frame.h"
#include "storage/write/write.h"

/* Fills in a write that is zero but for its origin, and that then borrows from the request.
 * `upload_name` is for a feed. The caller frees *sources, even after a failure. */
bool writes_translate(const Rankd__Request *request, const struct name *upload_name,
                      struct write *write, struct name **sources, struct fault *fault);

#endif
