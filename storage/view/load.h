/* From an entry to a block or a stretch that the codec can work on, or to its plain bits. */
#ifndef STORAGE_VIEW_LOAD_H
#define STORAGE_VIEW_LOAD_H

#include "storage/codec/codec.h"
#include "storage/db/part.h"

/* The room that the two below need, for copies of the parts that do not stay put. What they make
 * then lasts as long as that room, and serves every snapshot of the file that has the entry. */
size_t load_room_bytes(const struct snapshot *snapshot, const struct entry *entry);

/* Makes a checked block of `bits` bits from an entry that is not constant. */
bool load_block(const struct codec *codec, const struct source *source, const struct entry *entry,
                uint32_t bits, uint8_t *room, struct block *block, struct fault *fault);

bool load_stretch(const struct codec *codec, const struct source *source, const struct entry *entry,
                  uint64_t bits, uint8_t *room, struct stretch *stretch, struct fault *fault);

/* Writes the positions that a stretch lists, which spans [start, end), checked anew. */
bool load_stretch_listed(const struct codec *codec, struct source source, const struct entry *entry,
                         uint64_t start, uint64_t end, uint64_t *positions, struct fault *fault);

/* Replaces `plain` with the bits of a block's or a piece's entry. Plain bits are about to be stored
 * again, here or elsewhere, so the entry's parts are always checked anew. */
bool load_plain(const struct codec *codec, struct source source, const struct entry *entry,
                uint32_t bits, struct plain *plain, struct fault *fault);

/* Turns what the codec says about one of the vector's blocks into a fault. */
bool load_codec_ok(const struct name *name, enum codec_status status, struct fault *fault);

#endif
