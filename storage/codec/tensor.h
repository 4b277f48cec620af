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
#ifndef CODEC_TENSOR_H
#define CODEC_TENSOR_H

#include "storage/codec/choice.h"
#include "storage/codec/level.h"

enum {
    TENSOR_BYTES = 24,
    TENSOR_TERMS = 16,      /* q reaches just under 8 grid steps each way. */
    TENSOR_STEP_MAX = 15,   /* So this is the largest |z[j+1] - z[j]|. */
    TENSOR_POINT_MAX = 127, /* Bounds |z|, in a damaged node too. */
    TENSOR_LINK_STRIDE = 2 * TENSOR_STEP_MAX + 2,
    TENSOR_POINT_BITS = 24,
    TENSOR_LAST_AT = 0, /* Where the selectors are, in bytes. */
    TENSOR_LINKS_AT = 3,
    TENSOR_CUTS_AT = 12,
};

struct tensor_table {
    struct level level;
    uint32_t grid_bits; /* The grid step is half a standard deviation of a child's sum. */
    int32_t reach;      /* q(t) is 0 beyond it. */
    uint32_t *q;        /* For |t| < 24 grid steps; points at t = 0. */
    uint32_t *q_by_residue;
    uint32_t *last_starts;
    uint32_t *link_starts[3];
    uint32_t *cut_starts;
    uint64_t *link_range[4]; /* By z[j]: the range of what is folded so far. Points at z = 0. */
    uint64_t *cut_range;     /* By z[j+1] - z[j]. Points at 0. */
    int32_t last_spread;
    int32_t link_spread[3];
    int32_t cut_spread;
};

/* How many values, q(0) to q(reach), define the table over a child of this size. */
uint32_t tensor_factor_count(uint32_t child_bits);

/* Derives the table from `factor`, 32-bit values in little-endian order, or from a factorisation of
 * its own if that is NULL. False if they give no code within one extra bit. */
bool tensor_table_init(struct tensor_table *table, const struct level *child, uint32_t window,
                       const uint8_t *factor, struct pool *pool);

struct root tensor_join(const struct tensor_table *table, const struct root children[4],
                        uint8_t *memory);

/* A node that is not an escape, opened as far as its points. All sums in here are mirrored when
 * the node's own is negative. */
struct tensor_node {
    const struct tensor_table *table;
    const struct choice_guide *guide;
    const uint8_t *memory;
    int32_t mirror; /* 0 or -1 */
    int32_t point[4];
    uint64_t digit[3];
    uint64_t first, last; /* a0 and b3 */
    int32_t sum;
};

/* A prefix sum, and the digits of the children before and after it. */
struct tensor_cut {
    int32_t sum;
    struct digits digits;
};

HOT_INLINE int32_t tensor_mirror(const struct tensor_node *node, int32_t sum)
{
    return (sum ^ node->mirror) - node->mirror;
}

HOT_INLINE const uint32_t *tensor_link_row(const struct tensor_table *table, size_t j, int32_t next)
{
    return table->link_starts[j] + (ptrdiff_t)(next + TENSOR_POINT_MAX) * TENSOR_LINK_STRIDE;
}

HOT_INLINE const uint32_t *tensor_cut_row(const struct tensor_table *table, int32_t step)
{
    return table->cut_starts + (ptrdiff_t)(step + TENSOR_STEP_MAX) * 2 * (table->reach + 1);
}

/* The first of the TENSOR_TERMS points that q can reach from `sum`. */
HOT_INLINE int32_t tensor_first_point(const struct tensor_table *table, int32_t sum)
{
    return (sum >> table->grid_bits) - (TENSOR_TERMS / 2 - 1);
}

/* q(t), q(t + grid), q(t + 2 grid) and so on, 17 of them, for |t| <= reach. */
HOT_INLINE const uint32_t *tensor_q_from(const struct tensor_table *table, int32_t t)
{
    uint32_t at = (uint32_t)(t + table->reach + 1);
    return table->q_by_residue + (at & low_mask(table->grid_bits)) * 2 * TENSOR_TERMS +
           (at >> table->grid_bits);
}

HOT_INLINE bool tensor_open_link(struct tensor_node *node, size_t j)
{
    const struct tensor_table *table = node->table;
    int32_t next = node->point[j + 1];
    uint32_t selector = load32(node->memory + TENSOR_LINKS_AT + 3 * j) & 0xffffff;
    const uint32_t *starts = tensor_link_row(table, j, next);
    /* z[j] lies 2j + 1 half-children along the 2j + 3 that lead to z[j+1]. */
    int64_t mean = (int64_t)TENSOR_STEP_MAX * CHOICE_GUESS_ONE -
                   next * (2 * (int64_t)CHOICE_GUESS_ONE / (2 * (int64_t)j + 3));
    uint32_t guess = choice_guess(node->guide, selector >> (24 - CHOICE_QUANTILE_BITS), mean,
                                  table->link_spread[j]);
    uint32_t branch = choice_find32(starts, 2 * TENSOR_STEP_MAX + 1, guess, selector);
    int32_t step = TENSOR_STEP_MAX - (int32_t)branch;
    struct digits digits;
    if (!choice_split(selector - starts[branch], table->link_range[j + 1][next], node->first,
                      table->cut_range[step], &digits))
        return false;
    node->point[j] = next - step;
    node->first = digits.a;
    node->digit[j] = digits.b;
    return true;
}

/* Opens enough of a node to reach children `from` to 3. False if it is damaged. */
HOT_INLINE bool tensor_open(struct tensor_node *node, const struct tensor_table *table,
                            const struct choice_guide *guide, struct root root,
                            const uint8_t *memory, uint32_t from)
{
    const struct level *level = &table->level;
    *node = (struct tensor_node){.table = table,
                                 .guide = guide,
                                 .memory = NODE_READ(memory, TENSOR_BYTES),
                                 .mirror = root.sum >> 31,
                                 .sum = (int32_t)magnitude(root.sum)};
    if (UNLIKELY((uint32_t)node->sum > level->support))
        return false;
    uint32_t selector = load32(memory + TENSOR_LAST_AT) & 0xffffff;
    const uint32_t *starts = table->last_starts + (size_t)node->sum * TENSOR_TERMS;
    int32_t first = tensor_first_point(table, node->sum);
    int64_t mean = ((int64_t)node->sum * 7 * (CHOICE_GUESS_ONE / 8) >> table->grid_bits) -
                   (int64_t)first * CHOICE_GUESS_ONE;
    uint32_t guess =
        choice_guess(guide, selector >> (24 - CHOICE_QUANTILE_BITS), mean, table->last_spread);
    uint32_t branch = choice_find32(starts, TENSOR_TERMS, guess, selector);
    node->point[3] = first + (int32_t)branch;
    struct digits digits;
    if (!choice_split(selector - starts[branch], level->count[node->sum] - level->escapes,
                      root.spill - level->escapes,
                      table->q[node->sum - node->point[3] * (1 << table->grid_bits)], &digits))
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
    int32_t grid = 1 << table->grid_bits;
    int32_t step = node->point[i] - node->point[i - 1];
    uint32_t selector = load32(node->memory + TENSOR_CUTS_AT + 4 * (i - 1));
    const uint32_t *starts = tensor_cut_row(table, step);
    int64_t mean = (int64_t)(2 * table->reach + step * grid) * (CHOICE_GUESS_ONE / 2);
    uint32_t guess =
        choice_guess(node->guide, selector >> (32 - CHOICE_QUANTILE_BITS), mean, table->cut_spread);
    uint32_t branch = choice_find32(starts, 2 * (uint32_t)table->reach + 1, guess, selector);
    int32_t offset = (int32_t)branch - table->reach;
    cut->sum = node->point[i - 1] * grid + offset;
    return choice_split(selector - starts[branch], table->cut_range[step], node->digit[i - 1],
                        table->q[step * grid - offset], &cut->digits);
}

/* Puts together the child with the given point from its two boundaries. */
HOT_INLINE bool tensor_child(const struct tensor_node *node, int32_t point,
                             const struct tensor_cut *before, const struct tensor_cut *after,
                             struct root *child)
{
    const struct tensor_table *table = node->table;
    int32_t z = point * (1 << table->grid_bits);
    if (UNLIKELY(magnitude(before->sum - z) > (uint32_t)table->reach ||
                 magnitude(after->sum - z) > (uint32_t)table->reach))
        return false;
    const uint32_t *left = tensor_q_from(table, before->sum - z);
    const uint32_t *right = tensor_q_from(table, after->sum - z);
    uint64_t earlier_terms = dot_product16(left + 1, right + 1);
    child->spill = earlier_terms + before->digits.b * right[0] + after->digits.a;
    child->sum = tensor_mirror(node, after->sum - before->sum);
    return true;
}

#endif
