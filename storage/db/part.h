/* Reads the parts of a vector. None is handed out before its checksum has held. */
#ifndef STORAGE_PART_H
#define STORAGE_PART_H

#include "storage/store.h"

#define PART_VERIFIED_SLOTS (1 << 18)

/* A vector as one transaction sees it. */
struct source {
    const struct store *store;
    MDB_txn *txn;
    const struct name *name;
    const struct vector *vector;
    bool recheck; /* Checks even the parts that passed before. */
};

/* *bytes lasts as long as `part` does, and until the transaction ends or writes. */
bool part_get(const struct source *source, const struct part *part, const uint8_t **bytes,
              struct fault *fault);

/* The room that part_get_block needs for copies of small parts. */
size_t part_room_bytes(const struct entry *entry);

/* Makes a checked block of `bits` bits from an entry that is not constant. */
bool part_get_block(const struct source *source, const struct entry *entry, uint32_t bits,
                    uint8_t *room, struct block *block, struct fault *fault);

/* Replaces `plain` with the bits of a block's or a piece's entry. */
bool part_decode(const struct source *source, const struct entry *entry, uint32_t bits,
                 struct plain *plain, struct fault *fault);

/* Turns what the codec says about one of the vector's blocks into a fault. */
bool part_codec_ok(const struct name *name, enum codec_status status, struct fault *fault);

#endif
