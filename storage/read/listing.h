/* Reads the catalogue in the order of the names' bytes, a page at a time. */
#ifndef STORAGE_READ_LISTING_H
#define STORAGE_READ_LISTING_H

#include "storage/base/work.h"
#include "storage/db/snapshot.h"

/* A page is little work, so it pauses only if it may not wait, and then starts over. */
bool listing_step(const struct snapshot *snapshot, struct read *read, struct pace pace);

#endif
