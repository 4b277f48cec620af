/* The records that hold the parts of vectors. None is handed out before its checksum has held. */
#ifndef STORAGE_DB_PART_H
#define STORAGE_DB_PART_H

#include "storage/db/record.h"
#include "storage/db/txn.h"

/* What is done about the checksum of a large part. A small one is always checked. */
enum part_check {
    PART_CHECK_ANEW,     /* For whatever is copied on, where damage would get a new checksum. */
    PART_CHECK_ONCE,     /* Trusts a part that has passed before in this process. */
    PART_CHECK_OR_PAUSE, /* Likewise, and gives FAULT_PAUSED rather than read a long one. */
};

/* A vector as one snapshot has it. */
struct source {
    const struct snapshot *snapshot;
    const struct name *name;
    const struct vector *vector;
    enum part_check check;
};

/* *bytes lasts as long as `part` does, and until the snapshot ends or its transaction writes. */
bool part_get(const struct source *source, const struct part *part, const uint8_t **bytes,
              struct fault *fault);

/* Stores bytes that are too many to be inline, under a new serial number, and fills in `part`. A
 * vector whose id is still 0 gets one. */
bool part_put(struct txn *txn, uint64_t *vector_id, struct bytes bytes, struct part *part,
              struct fault *fault);

bool part_delete(struct txn *txn, uint64_t vector_id, uint64_t serial, struct fault *fault);

#endif
