/* A pair node: two children and one word of memory (Patrascu's binary node, the paper's small
 * case). The word selects the left child's sum. A node with a negative sum is coded as its mirror
 * image, which halves the table. */
#ifndef CODEC_PAIR_H
#define CODEC_PAIR_H

#include "storage/codec/choice.h"
#include "storage/codec/level.h"

#define PAIR_WINDOW_MAX 320

struct pair_table {
    struct level level;
    const uint64_t *child_count;
    uint64_t *starts; /* Row |sum|, branch window - (the right child's sum). */
    uint32_t stride;
    int32_t spread;
};

bool pair_table_init(struct pair_table *table, const struct level *child, uint32_t window,
                     struct pool *pool);

HOT_INLINE struct root pair_join(const struct pair_table *table, const struct root children[2],
                                 uint8_t *memory)
{
    const struct level *level = &table->level;
    int32_t sum = children[0].sum + children[1].sum;
    if (UNLIKELY(magnitude(children[0].sum) > level->window ||
                 magnitude(children[1].sum) > level->window))
        return (struct root){escape_join(level, children, memory), sum};
    int32_t mirror = sum >> 31;
    int32_t right = (children[1].sum ^ mirror) - mirror;
    uint32_t row = magnitude(sum);
    uint64_t spill;
    uint64_t excess = choice_join((struct digits){children[0].spill, children[1].spill},
                                  table->child_count[magnitude(right)],
                                  level->count[row] - level->escapes, &spill);
    uint32_t branch = level->window - (uint32_t)right;
    store_le(memory, table->starts[row * table->stride + branch] + excess, 8);
    return (struct root){spill + level->escapes, sum};
}

/* False if the node is damaged. */
HOT_INLINE bool pair_split(const struct pair_table *table, const struct choice_guide *guide,
                           struct root root, const uint8_t *memory, struct root children[2])
{
    const struct level *level = &table->level;
    uint64_t word = load64(NODE_READ(memory, 8));
    uint32_t row = magnitude(root.sum);
    if (UNLIKELY(root.spill < level->escapes)) {
        struct root escaped[2]; /* Lets `children` stay in registers on the common path. */
        if (!escape_split(level, root, memory, escaped))
            return false;
        children[0] = escaped[0];
        children[1] = escaped[1];
        return true;
    }
    if (UNLIKELY(row > level->support))
        return false;

    const uint64_t *starts = table->starts + (size_t)row * table->stride;
    uint32_t last = level->support - row;
    uint32_t guess = choice_guess(guide, word >> (64 - CHOICE_QUANTILE_BITS),
                                  (int64_t)last * (CHOICE_GUESS_ONE / 2), table->spread);
    uint32_t branch = choice_find64(starts, last + 1, guess, word);
    int32_t right = (int32_t)(level->window - branch);
    struct digits spills;
    if (!choice_split(word - starts[branch], level->count[row] - level->escapes,
                      root.spill - level->escapes, table->child_count[magnitude(right)], &spills))
        return false;
    int32_t mirror = root.sum >> 31;
    right = (right ^ mirror) - mirror;
    children[0] = (struct root){spills.a, root.sum - right};
    children[1] = (struct root){spills.b, right};
    return true;
}

#endif
