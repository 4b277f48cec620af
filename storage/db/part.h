/* The records that hold the parts of vectors. None is handed out before its checksum has held. */
#ifndef STORAGE_DB_PART_H
#define STORAGE_DB_PART_H

#include "storage/db/record.h"
#include "storage/db/txn.h"

/* What is done about the checksum of a large part. A small one is always checked. */
enum part_check {
    PART_CHECK_ANEW,     /* For whatever is copied on, where damage would get a new checksum. */
    PART_CHECK_ONCE,     /* Trusts a part that has passed before in this process. */
    PART_CHECK_WHOLE,    /* Likewise, for a large vector that is read whole: into huge pages. */
    PART_CHECK_OR_PAUSE, /* As ONCE, but gives FAULT_PAUSED rather than read over two pages. */
};

/* A vector as one snapshot has it. */
struct source {
    const struct snapshot *snapshot;
    const struct name *name;
    uint64_t id;
    uint8_t tree_depth;
    enum part_check check;
};

static inline struct source source_of(const struct snapshot *snapshot, const struct name *name,
                                      const struct vector *vector, enum part_check check)
{
    return (struct source){snapshot, name, vector->id, vector->tree_depth, check};
}

/* *bytes lasts as long as `part` does, and until the snapshot ends or its transaction writes. */
bool part_get(const struct source *source, const struct part *part, const uint8_t **bytes,
              struct fault *fault);

/* The same for a part that has a record, however small it is. */
bool part_get_record(const struct source *source, const struct part *part, const uint8_t **bytes,
                     struct fault *fault);

/* Whether its bytes are at the same address in every snapshot of this file that has the part. */
bool part_stays_put(const struct snapshot *snapshot, uint32_t size, uint64_t serial);

/* Stores bytes as a record, under a new serial number, and fills in `part`. A vector whose id is
 * still 0 gets one. */
bool part_put(struct txn *txn, uint64_t *vector_id, struct bytes bytes, struct part *part,
              struct fault *fault);

bool part_delete(struct txn *txn, uint64_t vector_id, uint64_t serial, struct fault *fault);

#endif
