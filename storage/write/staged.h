/* Uploads of several chunks in a store that follows a log. A replica may restart, or be copied,
 * between any two chunks, so all that an upload has so far is in the store, as a hidden vector.
 *
 * Each *stage* command has a chunk, and repeats the upload's name, options and expiry. All but the
 * last append to the hidden vector. The last makes the result: a build whose blocks have the right
 * size takes the hidden vector's parts over, and any other upload copies its bits. The hidden
 * vector goes with the last chunk, with one that is refused, or with an *unstage* command. */
#ifndef STORAGE_WRITE_STAGED_H
#define STORAGE_WRITE_STAGED_H

#include "storage/edit/step.h"

extern const struct write_kind stage_kind;
extern const struct write_kind unstage_kind;

#endif
