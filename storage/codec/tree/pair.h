/* A pair node: two children and one word of memory (Patrascu's binary node, the paper's small
 * case). The word selects the right child's sum. A node with a negative sum is coded as its mirror
 * image, which halves the table. */
#ifndef STORAGE_CODEC_TREE_PAIR_H
#define STORAGE_CODEC_TREE_PAIR_H

#include "storage/codec/tree/choice.h"
#include "storage/codec/tree/level.h"

#define PAIR_WINDOW_MAX 320

struct pair_table {
    uint64_t *starts; /* Row |sum|, branch window - (the right child's sum). */
    int64_t spread;
    struct level level;
    uint64_t carry_range[2 * PAIR_WINDOW_MAX + 1]; /* By row. */
    uint64_t right_range[2 * PAIR_WINDOW_MAX + 1]; /* By branch. */
};

bool pair_table_init(struct pair_table *table, const struct level *child, int64_t window,
                     struct pool *pool);

/* The functions below take the level's window, so that it can be a constant where they inline. */
HOT_INLINE uint64_t *pair_row(const struct pair_table *table, int64_t window, int64_t row)
{
    return table->starts + row * (2 * window + 2);
}

HOT_INLINE struct root pair_join(const struct pair_table *table, int64_t window,
                                 const struct root children[2], uint8_t *memory)
{
    int64_t sum = children[0].sum + children[1].sum;
    if (UNLIKELY(magnitude(children[0].sum) > window || magnitude(children[1].sum) > window))
        return (struct root){escape_join(&table->level, children, memory), sum};
    int64_t row = magnitude(sum);
    int64_t branch = window - mirrored(children[1].sum, sum >> 63);
    uint64_t spill;
    uint64_t excess = choice_join((struct digits){children[0].spill, children[1].spill},
                                  table->right_range[branch], table->carry_range[row], &spill);
    spill += table->level.escapes;
    store_le(memory, pair_row(table, window, row)[branch] + excess, 8);
    return (struct root){spill, sum};
}

/* False if the node is damaged. */
HOT_INLINE bool pair_split(const struct pair_table *table, int64_t window,
                           const struct choice_guide *guide, struct root root,
                           const uint8_t *memory, struct root children[2])
{
    uint64_t word = load64(NODE_READ(memory, 8));
    uint64_t carry;
    if (UNLIKELY(__builtin_sub_overflow(root.spill, table->level.escapes, &carry))) {
        struct root escaped[2]; /* Lets `children` stay in registers on the common path. */
        if (!escape_split(&table->level, root, memory, escaped))
            return false;
        children[0] = escaped[0];
        children[1] = escaped[1];
        return true;
    }
    int64_t row = magnitude(root.sum);
    int64_t last = 2 * window - row;
    if (UNLIKELY(last < 0))
        return false;
    const uint64_t *starts = pair_row(table, window, row);
    int64_t guess = choice_guess(guide, word >> (64 - CHOICE_QUANTILE_BITS),
                                 last * (CHOICE_GUESS_ONE / 2), table->spread);
    int64_t branch = choice_find64(starts, last + 1, guess, word);
    struct digits spills;
    if (!choice_split(word - starts[branch], table->carry_range[row], carry,
                      table->right_range[branch], &spills))
        return false;
    int64_t right = mirrored(window - branch, root.sum >> 63);
    children[0] = (struct root){spills.a, root.sum - right};
    children[1] = (struct root){spills.b, right};
    return true;
}

#endif
