/* Changes bits of a draft's base in place, a block at a time. The ragged end counts as one block,
 * and is one piece afterwards. */
#ifndef STORAGE_EDIT_REWRITE_H
#define STORAGE_EDIT_REWRITE_H

#include "storage/edit/draft.h"

/* The block at hand. Its bits are the context's `block`. */
struct rewrite {
    uint64_t start, end;
    uint32_t ones; /* That it had. */
};

/* Opens the block that has a position of the base. */
bool rewrite_open(struct draft *draft, uint64_t position, struct rewrite *block);

/* These make the context's `operand` a mask for the block, and apply it. Add ascending positions of
 * the block in between. */
void rewrite_start_mask(struct draft *draft);
bool rewrite_add_to_mask(struct draft *draft, const struct rewrite *block, uint64_t position);
bool rewrite_apply_mask(struct draft *draft, enum change_operator op);

/* What the masks have added to its ones, modulo 2^64. */
uint64_t rewrite_gain(const struct draft *draft, const struct rewrite *block);

/* Stores the block, unless masks of one operator have plainly changed nothing. */
bool rewrite_close(struct draft *draft, const struct rewrite *block, enum change_operator op);

/* Makes a change to a range from *from on, and moves that on: over one block, or over a span of any
 * size that needs no decoding. *from is below `to`, which is within the base. */
bool rewrite_range_some(struct draft *draft, const struct change *change, uint64_t *from,
                        uint64_t to);

#endif
