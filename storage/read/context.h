/* What all reads and writes of one open store share. */
#ifndef STORAGE_READ_CONTEXT_H
#define STORAGE_READ_CONTEXT_H

#include "storage/base/budget.h"
#include "storage/codec/codec.h"
#include "storage/db/db.h"

struct store_context {
    struct db db;
    struct codec codec;
    struct budget budget;
    atomic_bool stopping;
    atomic_uint downloads; /* Open ones. */

    /* Snapshots with a lower id have kept a delete from finding room, and must end. */
    _Atomic uint64_t oldest_snapshot_allowed;
};

#endif
