/* What all reads and writes of one open store share. */
#ifndef STORAGE_VIEW_CONTEXT_H
#define STORAGE_VIEW_CONTEXT_H

#include "storage/base/budget.h"
#include "storage/codec/codec.h"
#include "storage/db/db.h"
#include "storage/view/decoded.h"

struct store_context {
    struct db db;
    struct codec codec;
    struct budget budget;
    struct budget plans; /* See BUDGET_PLANS. */
    struct decoded_cache decoded;
    atomic_bool stopping;
    atomic_uint downloads;  /* Open ones, */
    unsigned downloads_max; /* and their limit, or 0. */

    /* Snapshots with a lower id have kept a delete from finding room, and must end. */
    _Atomic uint64_t oldest_snapshot_allowed;
};

#endif
