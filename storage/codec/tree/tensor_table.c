/* Builds the table of a tensor node from q, and q from binomials, in integers alone. */
#include "storage/codec/tree/tensor.h"

#include <assert.h>

enum {
    BRANCHES_MAX = TENSOR_TERMS * TENSOR_GRID_MAX,
    FACTOR_MAX = 1 << 29, /* Keeps every range within 64 bits, whatever a stored table says. */
};

static uint32_t grid_bits_of(uint32_t child_bits)
{
    return lowest_one(child_bits) / 2 - 2;
}

uint32_t tensor_factor_count(uint32_t child_bits)
{
    return (uint32_t)TENSOR_TERMS / 2 << grid_bits_of(child_bits);
}

static void set_q(struct tensor_table *table, int64_t t, uint64_t value)
{
    table->q[TENSOR_Q_MAX + t] = table->q[TENSOR_Q_MAX - t] = (uint32_t)value;
}

/* Vandermonde's identity, C(l, s) = sum of C(l/2, a) * C(l/2, s - a), holds to about 1e-8 when only
 * every grid-th term is kept and scaled. So q starts as a scaled binomial of half a child. */
static void start_from_binomial(struct tensor_table *table)
{
    const struct level *child = table->level.child;
    uint64_t quarter = child->bits / 4;
    uint64_t bell[BRANCHES_MAX / 2] = {UINT64_C(1) << 60};
    uint128 mass = bell[0];
    for (uint64_t t = 1; t <= (uint64_t)table->reach; t++) {
        bell[t] = (uint64_t)((uint128)bell[t - 1] * (quarter - t + 1) / (quarter + t));
        mass += 2 * (uint128)bell[t];
    }
    uint64_t scale = integer_sqrt(child->total << (table->grid_bits + 48));
    for (int64_t t = 0; t <= table->reach; t++)
        set_q(table, t, (uint64_t)((uint128)bell[t] * scale / mass >> 24) + 1);
}

/* Raises q where rounding, the cut-off tails and the child's escapes leave a sum short. */
static void mend(struct tensor_table *table)
{
    int64_t grid = tensor_place(table->grid_bits, 1);
    for (int64_t sum = table->level.window; sum >= 0; sum--) {
        uint64_t need = level_count(table->level.child, sum);
        for (int64_t residue = 0; residue < grid; residue++) {
            uint64_t covered = 0;
            for (int64_t t = residue - table->reach - 1; t <= table->reach; t += grid)
                covered += tensor_q(table, t) * tensor_q(table, sum - t);
            if (covered >= need)
                continue;
            /* The term nearest the middle is the largest; raise the smaller of its two factors. */
            int64_t left = residue + (sum / 2 - residue + grid / 2 + grid) / grid * grid - grid;
            int64_t near = magnitude(left) < magnitude(sum - left) ? left : sum - left;
            int64_t far = sum - near;
            set_q(table, far,
                  tensor_q(table, far) + (need - covered - 1) / tensor_q(table, near) + 1);
        }
    }
}

/* Writes a row's first `stride` starts and returns its carry range. */
static uint64_t share_row(const uint128 *weights, uint32_t branches, uint32_t selector_bits,
                          uint32_t *row, uint32_t stride)
{
    uint64_t starts[BRANCHES_MAX + 1];
    uint64_t range = choice_share(weights, branches, low_mask(selector_bits), starts);
    for (uint32_t i = 0; i < stride; i++)
        row[i] = (uint32_t)starts[i];
    return range;
}

static void build_cuts(struct tensor_table *table)
{
    uint32_t branches = 2 * (uint32_t)table->reach + 1;
    uint128 weights[BRANCHES_MAX];
    table->cut_spread = choice_spread(UINT64_C(1) << 2 * table->grid_bits, 1);
    for (int64_t row = 0; row < TENSOR_STEPS; row++) {
        int64_t span = tensor_place(table->grid_bits, TENSOR_STEP_MAX - row);
        for (int64_t t = -table->reach; t <= table->reach; t++)
            weights[t + table->reach] = (uint128)tensor_q(table, t) * tensor_q(table, span - t);
        table->cut_range[row] =
            share_row(weights, branches, 32, table->cut_starts[row], branches + 1);
    }
}

static void build_links(struct tensor_table *table)
{
    for (int64_t point = -TENSOR_TERMS / 2; point <= TENSOR_TERMS / 2; point++)
        table->link_range[0][TENSOR_POINT_MAX + point] =
            tensor_q(table, tensor_place(table->grid_bits, point));
    for (size_t j = 0; j < 3; j++) {
        table->link_spread[j] = choice_spread(4 * (2 * j + 1), 2 * j + 3);
        for (size_t next = TENSOR_STEP_MAX; next < TENSOR_POINTS - TENSOR_STEP_MAX; next++) {
            uint128 weights[TENSOR_STEPS];
            for (size_t branch = 0; branch < TENSOR_STEPS; branch++)
                weights[branch] = (uint128)table->link_range[j][next + branch - TENSOR_STEP_MAX] *
                                  table->cut_range[branch];
            table->link_range[j + 1][next] =
                share_row(weights, TENSOR_STEPS, TENSOR_POINT_BITS, table->link_starts[j][next],
                          TENSOR_STEPS + 1);
        }
    }
}

static void build_last(struct tensor_table *table)
{
    struct level *level = &table->level;
    table->last_spread = choice_spread(7, 4);
    for (int64_t sum = 0; sum <= level->support; sum++) {
        uint128 weights[TENSOR_TERMS];
        int64_t point = tensor_first_point(table->grid_bits, sum);
        for (size_t i = 0; i < TENSOR_TERMS; i++, point++)
            weights[i] = (uint128)table->link_range[3][TENSOR_POINT_MAX + point] *
                         tensor_q(table, sum - tensor_place(table->grid_bits, point));
        level->count[sum] += share_row(weights, TENSOR_TERMS, TENSOR_POINT_BITS,
                                       table->last_starts + sum * TENSOR_TERMS, TENSOR_TERMS);
    }
}

bool tensor_table_init(struct tensor_table *table, const struct level *child, int64_t window,
                       const uint8_t *factor, struct pool *pool)
{
    if (!level_start(&table->level, child, 4, window, pool))
        return false;
    table->grid_bits = grid_bits_of(child->bits);
    table->reach = tensor_factor_count(child->bits) - 1;
    int64_t grid = tensor_place(table->grid_bits, 1);
    assert(grid <= TENSOR_GRID_MAX && window <= 13 * grid && window <= TENSOR_WINDOW_MAX);
    if (factor) {
        for (int64_t t = 0; t <= table->reach; t++)
            set_q(table, t, load32(factor + 4 * t));
    } else {
        start_from_binomial(table);
        mend(table);
    }
    for (int64_t t = -table->reach; t <= table->reach; t++) {
        int64_t at = t + table->reach + 1;
        if (tensor_q(table, t) == 0 || tensor_q(table, t) > FACTOR_MAX)
            return false;
        table->q_by_residue[at % grid][at / grid] = (uint32_t)tensor_q(table, t);
    }
    build_cuts(table);
    build_links(table);
    build_last(table);
    return level_finish(&table->level, pool);
}
