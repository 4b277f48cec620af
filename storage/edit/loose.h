/* Slots whose rarer bit is a list of positions in memory. A block with few ones starts loose, and a
 * node whose slots all have few becomes one loose slot when it is closed; likewise for zeros. What
 * can grow no further is stored: as a stretch, or where its positions cluster, as a node of smaller
 * stretches or of blocks.
 *
 * A slot's `level` and `start`, its first position, say what it spans. */
#ifndef STORAGE_EDIT_LOOSE_H
#define STORAGE_EDIT_LOOSE_H

#include "storage/edit/draft.h"

/* In a vector of up to 64 blocks a stretch would save a few hundred bytes at most. */
static inline bool loose_is_allowed(const struct draft *draft)
{
    return draft->vector.policy != POLICY_TREES && draft->height >= 2;
}

/* The ones, or the zeros, of a slot that has `ones`. This also turns those back into its ones. */
static inline uint64_t loose_count(const struct draft *draft, uint64_t ones, uint32_t level,
                                   bool zeros)
{
    return zeros ? (UINT64_C(1) << vector_level_shift(&draft->vector, level)) - ones : ones;
}

/* How many positions a slot that is loose, or suits, lists. */
static inline uint64_t loose_listed(const struct draft *draft, const struct slot *slot,
                                    uint32_t level)
{
    return loose_count(draft, slot->entry.ones, level, stretch_lists_zeros(slot->entry.ones));
}

/* Whether a slot could be part of a stretch that lists ones, or zeros. */
bool loose_suits(const struct draft *draft, const struct slot *slot, uint32_t level, bool zeros);

/* Makes a slot that has no parts loose, and returns room for `count` positions. NULL on a fault. */
uint64_t *loose_make(struct draft *draft, struct slot *slot, uint32_t level, uint64_t count,
                     bool zeros);

/* Makes a slot that suits loose, unless its bits are equal, and drops its parts. */
bool loose_open(struct draft *draft, struct slot *slot, uint32_t level, uint64_t start);

/* Gives a slot of zeros the bits of a block: loose if they suit, and otherwise encoded. `encoded`
 * is NULL unless that is done already; `plain` may then be empty if they cannot suit. */
bool loose_take_block(struct draft *draft, struct slot *slot, uint64_t start, struct plain *plain,
                      const struct block *encoded);

/* Replaces `plain` with the bits of a loose block. */
bool loose_to_plain(struct draft *draft, const struct slot *slot, uint64_t start,
                    struct plain *plain);

/* Stores a slot if it is loose. */
bool loose_store(struct draft *draft, struct slot *slot, uint32_t level, uint64_t start);

/* How many of the ascending positions are under the same entry of a level as the first. */
size_t loose_first_group(const struct draft *draft, const uint64_t *positions, size_t count,
                         uint32_t level);

#endif
