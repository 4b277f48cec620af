/* A tensor node: four children and three words of memory (the large case in Huacheng Yu, "Optimal
 * Succinct Rank Data Structure via Approximate Nonnegative Tensor Decomposition").
 *
 * Let T[0..4] be the prefix sums of the children. A table q covers the spills of every child:
 *
 *     count(T[i+1] - T[i])  <=  sum over grid points z of  q(z - T[i]) * q(T[i+1] - z)
 *
 * so a child's spill is a point z[i] and two digits, one on each side of it:
 *
 *     0 --a0-- z0 --b0-- T1 --a1-- z1 --b1-- T2 --a2-- z2 --b2-- T3 --a3-- z3 --b3-- sum
 *              '----- cut 0 -------''----- cut 1 ------''----- cut 2 ------'
 *
 * Given the points, each cut (T[j+1], b[j], a[j+1]) is independent of the others and becomes a
 * 32-bit selector and one digit. Three links then fold those digits into a0, each selecting the
 * point before, and the last step folds in b3 and selects z3. Those four selectors have 24 bits. */
#ifndef STORAGE_CODEC_TREE_TENSOR_H
#define STORAGE_CODEC_TREE_TENSOR_H

#include "storage/codec/tree/choice.h"
#include "storage/codec/tree/level.h"

enum {
    TENSOR_BYTES = 24,
    TENSOR_LAST_AT = 0, /* Where the selectors are, in bytes. */
    TENSOR_LINKS_AT = 3,
    TENSOR_CUTS_AT = 12,
    TENSOR_POINT_BITS = 24,

    TENSOR_GRID_MAX = 256,
    TENSOR_TERMS = 16,    /* q reaches just under 8 grid steps each way, */
    TENSOR_STEP_MAX = 15, /* so this is the largest |z[j+1] - z[j]|. */
    TENSOR_STEPS = 2 * TENSOR_STEP_MAX + 1,
    TENSOR_POINT_MAX = 127, /* Bounds |z|, in a damaged node too. */
    TENSOR_POINTS = 2 * TENSOR_POINT_MAX + 1,
    TENSOR_Q_MAX = (TENSOR_TERMS / 2 + TENSOR_STEP_MAX + 1) * TENSOR_GRID_MAX,
    TENSOR_WINDOW_MAX = 11 * TENSOR_GRID_MAX,
};

/* The arrays have the size that the top level needs, so that all are at fixed offsets. Those that
 * a signed number indexes have its zero in the middle. */
struct tensor_table {
    struct level level;
    int64_t grid_bits; /* The grid step is half a standard deviation of a child's sum. */
    int64_t reach;     /* q(t) is 0 beyond it. */
    int64_t last_spread, link_spread[3], cut_spread;
    /* By branch of a link, which is TENSOR_STEP_MAX - (z[j+1] - z[j]). */
    uint64_t cut_range[TENSOR_STEPS + 1];
    uint64_t link_range[4][TENSOR_POINTS]; /* By z[j]: the range of what is folded so far. */
    uint32_t q[2 * TENSOR_Q_MAX + 1];
    _Alignas(64) uint32_t q_by_residue[TENSOR_GRID_MAX][2 * TENSOR_TERMS];
    uint32_t link_starts[3][TENSOR_POINTS][TENSOR_STEPS + 1];
    uint32_t cut_starts[TENSOR_STEPS][TENSOR_TERMS * TENSOR_GRID_MAX + 16];
    uint32_t last_starts[(4 * TENSOR_WINDOW_MAX + 2) * TENSOR_TERMS];
};

/* How many values, q(0) to q(reach), define the table over a child of this size. */
uint32_t tensor_factor_count(uint32_t child_bits);

/* Derives the table from `factor`, 32-bit values in little-endian order, or from a factorisation of
 * its own if that is NULL. False if they give no code within one extra bit. */
bool tensor_table_init(struct tensor_table *table, const struct level *child, int64_t window,
                       const uint8_t *factor, struct pool *pool);

struct root tensor_join(const struct tensor_table *table, const struct root children[4],
                        uint8_t *memory);

/* A node that is not an escape, opened as far as its points. All sums in here are mirrored when
 * the node's own is negative. */
struct tensor_node {
    const struct tensor_table *table;
    int64_t grid_bits; /* The table's, but a constant where these functions inline. */
    const struct choice_guide *guide;
    const uint8_t *memory;
    int64_t mirror; /* 0 or -1 */
    int64_t sum;
    int64_t point[4];
    uint64_t digit[3];
    uint64_t first, last; /* a0 and b3 */
};

/* A prefix sum, and the digits of the children before and after it. */
struct tensor_cut {
    int64_t sum;
    struct digits digits;
};

HOT_INLINE uint64_t tensor_q(const struct tensor_table *table, int64_t t)
{
    return table->q[TENSOR_Q_MAX + t];
}

/* Where a grid point is. */
HOT_INLINE int64_t tensor_place(int64_t grid_bits, int64_t point)
{
    return (int64_t)((uint64_t)point << grid_bits);
}

HOT_INLINE int64_t tensor_reach(int64_t grid_bits)
{
    return tensor_place(grid_bits, TENSOR_TERMS / 2) - 1;
}

/* The first of the TENSOR_TERMS points that q can reach from `sum`. */
HOT_INLINE int64_t tensor_first_point(int64_t grid_bits, int64_t sum)
{
    return (sum >> grid_bits) - (TENSOR_TERMS / 2 - 1);
}

/* q(t), q(t + grid), q(t + 2 grid) and so on, 17 of them, for |t| <= reach. */
HOT_INLINE const uint32_t *tensor_q_from(const struct tensor_table *table, int64_t grid_bits,
                                         int64_t t)
{
    int64_t point = t >> grid_bits;
    return &table->q_by_residue[t - tensor_place(grid_bits, point)][point + TENSOR_TERMS / 2];
}

HOT_INLINE bool tensor_open_link(struct tensor_node *node, int64_t j)
{
    const struct tensor_table *table = node->table;
    int64_t next = node->point[j + 1];
    uint32_t selector = load32(node->memory + TENSOR_LINKS_AT + 3 * j) & 0xffffff;
    const uint32_t *starts = table->link_starts[j][TENSOR_POINT_MAX + next];
    /* z[j] lies 2j + 1 half-children along the 2j + 3 that lead to z[j+1]. */
    int64_t mean = (int64_t)TENSOR_STEP_MAX * CHOICE_GUESS_ONE -
                   next * ((int64_t)2 * CHOICE_GUESS_ONE / (2 * j + 3));
    int64_t guess =
        choice_guess(node->guide, selector >> (TENSOR_POINT_BITS - CHOICE_QUANTILE_BITS), mean,
                     table->link_spread[j]);
    int64_t branch = choice_find32(starts, TENSOR_STEPS, guess, selector);
    struct digits digits;
    if (!choice_split(selector - starts[branch], table->link_range[j + 1][TENSOR_POINT_MAX + next],
                      node->first, table->cut_range[branch], &digits))
        return false;
    node->point[j] = next + branch - TENSOR_STEP_MAX;
    node->first = digits.a;
    node->digit[j] = digits.b;
    return true;
}

/* Opens enough of a node to reach children `from` to 3. False if it is damaged. */
HOT_INLINE bool tensor_open(struct tensor_node *node, const struct tensor_table *table,
                            int64_t grid_bits, const struct choice_guide *guide, struct root root,
                            const uint8_t *memory, uint32_t from)
{
    const struct level *level = &table->level;
    int64_t sum = magnitude(root.sum);
    node->table = table;
    node->grid_bits = grid_bits;
    node->guide = guide;
    node->memory = NODE_READ(memory, TENSOR_BYTES);
    node->mirror = root.sum >> 63;
    node->sum = sum;
    if (UNLIKELY(sum > level->support))
        return false;
    uint32_t selector = load32(memory + TENSOR_LAST_AT) & 0xffffff;
    const uint32_t *starts = table->last_starts + sum * TENSOR_TERMS;
    int64_t first = tensor_first_point(grid_bits, sum);
    int64_t mean = (sum * 7 * (CHOICE_GUESS_ONE / 8) >> node->grid_bits) - first * CHOICE_GUESS_ONE;
    int64_t guess = choice_guess(guide, selector >> (TENSOR_POINT_BITS - CHOICE_QUANTILE_BITS),
                                 mean, table->last_spread);
    int64_t branch = choice_find32(starts, TENSOR_TERMS, guess, selector);
    node->point[3] = first + branch;
    struct digits digits;
    if (!choice_split(selector - starts[branch], level->count[sum] - level->escapes,
                      root.spill - level->escapes,
                      tensor_q(table, sum - tensor_place(node->grid_bits, node->point[3])),
                      &digits))
        return false;
    node->first = digits.a;
    node->last = digits.b;
    return tensor_open_link(node, 2) && (from > 2 || tensor_open_link(node, 1)) &&
           (from > 1 || tensor_open_link(node, 0));
}

/* Finds the boundary before child i, for i from 0 to 4. False if the node is damaged. */
HOT_INLINE bool tensor_boundary(const struct tensor_node *node, size_t i, struct tensor_cut *cut)
{
    if (i == 0 || i == 4) {
        *cut = (struct tensor_cut){i ? node->sum : 0, {node->last, node->first}};
        return true;
    }
    const struct tensor_table *table = node->table;
    int64_t step = node->point[i] - node->point[i - 1];
    int64_t span = tensor_place(node->grid_bits, step);
    uint32_t selector = load32(node->memory + TENSOR_CUTS_AT + 4 * (i - 1));
    const uint32_t *starts = table->cut_starts[TENSOR_STEP_MAX - step];
    int64_t guess = choice_guess(
        node->guide, selector >> (32 - CHOICE_QUANTILE_BITS),
        (2 * tensor_reach(node->grid_bits) + span) * (CHOICE_GUESS_ONE / 2), table->cut_spread);
    int64_t branch = choice_find32(starts, 2 * tensor_reach(node->grid_bits) + 1, guess, selector);
    int64_t offset = branch - tensor_reach(node->grid_bits);
    cut->sum = tensor_place(node->grid_bits, node->point[i - 1]) + offset;
    return choice_split(selector - starts[branch], table->cut_range[TENSOR_STEP_MAX - step],
                        node->digit[i - 1], tensor_q(table, span - offset), &cut->digits);
}

/* Puts together the child with the given point from its two boundaries. */
HOT_INLINE bool tensor_child(const struct tensor_node *node, int64_t point,
                             const struct tensor_cut *before, const struct tensor_cut *after,
                             struct root *child)
{
    const struct tensor_table *table = node->table;
    int64_t back = before->sum - tensor_place(node->grid_bits, point);
    int64_t ahead = after->sum - tensor_place(node->grid_bits, point);
    /* Only the first child's can be out of reach: the steps have bounded or divided by the rest. */
    if (UNLIKELY(magnitude(back) > tensor_reach(node->grid_bits)))
        return false;
    const uint32_t *left = tensor_q_from(table, node->grid_bits, back);
    const uint32_t *right = tensor_q_from(table, node->grid_bits, ahead);
    uint64_t earlier_terms = dot_product16(left + 1, right + 1);
    child->spill = earlier_terms + before->digits.b * right[0] + after->digits.a;
    child->sum = mirrored(ahead - back, node->mirror);
    return true;
}

#endif
