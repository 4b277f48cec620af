/* Changes a draft's whole blocks and the nodes above them. One path of nodes is open, so visiting
 * blocks in ascending order writes each node once. */
#ifndef STORAGE_EDIT_DIRECTORY_H
#define STORAGE_EDIT_DIRECTORY_H

#include "storage/edit/draft.h"

/* The highest level whose entry starts at `block` and ends by block `end`, which is later. */
static inline uint32_t directory_widest_level(uint64_t block, uint64_t end)
{
    uint32_t aligned = lowest_one(block | UINT64_C(1) << 63);
    return min32(aligned, bit_width((end - block) / 2)) / NODE_SLOT_BITS;
}

/* The slot that spans 64^level blocks from `block` on. It lasts until the next call. */
bool directory_seek(struct draft *draft, uint64_t block, uint32_t level, struct slot **slot);

/* Gives a slot of that level that is no node equal bits. */
bool directory_fill(struct draft *draft, struct slot *slot, uint32_t level, bool bit);

/* Flips all bits of a slot of that level if that needs no decoding, and tells whether it did. */
bool directory_invert(struct draft *draft, struct slot *slot, uint32_t level);

/* Adds constant blocks to a vector that has no pieces, in time that does not depend on `count`. */
bool directory_add_blocks(struct draft *draft, bool bit, uint64_t count);

/* These may use the context's `scratch`, so `plain` is another. */
bool directory_read_block(struct draft *draft, uint64_t block, struct plain *plain);
bool directory_write_block(struct draft *draft, uint64_t block, struct plain *plain);

/* Adds a block to a vector that has no pieces. `encoded` is NULL, or what `plain` is encoded as. */
bool directory_append_block(struct draft *draft, struct plain *plain, const struct block *encoded);

/* Stores all that is open, which makes `vector` whole. More changes may follow. */
bool directory_close(struct draft *draft);

#endif
