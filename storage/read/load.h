/* From an entry to a block that the codec can work on, or to its plain bits. */
#ifndef STORAGE_READ_LOAD_H
#define STORAGE_READ_LOAD_H

#include "storage/codec/codec.h"
#include "storage/db/part.h"

/* The room that load_block needs for copies of small parts. */
size_t load_room_bytes(const struct entry *entry);

/* Makes a checked block of `bits` bits from an entry that is not constant. */
bool load_block(const struct codec *codec, const struct source *source, const struct entry *entry,
                uint32_t bits, uint8_t *room, struct block *block, struct fault *fault);

/* Replaces `plain` with the bits of a block's or a piece's entry. Plain bits are about to be stored
 * again, here or elsewhere, so the entry's parts are always checked anew. */
bool load_plain(const struct codec *codec, struct source source, const struct entry *entry,
                uint32_t bits, struct plain *plain, struct fault *fault);

/* Turns what the codec says about one of the vector's blocks into a fault. */
bool load_codec_ok(const struct name *name, enum codec_status status, struct fault *fault);

#endif
