/* Builds the table of a tensor node from q, and q from binomials, in integers alone. */
#include "storage/codec/tensor.h"

#include <assert.h>

enum {
    GRID_MAX = 256,
    BRANCHES_MAX = TENSOR_TERMS * GRID_MAX,
    Q_STEPS = TENSOR_TERMS / 2 + TENSOR_STEP_MAX + 1,
    POINTS = 2 * TENSOR_POINT_MAX + 1,
    STEPS = 2 * TENSOR_STEP_MAX + 1,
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

static void set_q(struct tensor_table *table, int32_t t, uint64_t value)
{
    table->q[t] = table->q[-t] = (uint32_t)value;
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
    for (int32_t t = 0; t <= table->reach; t++)
        set_q(table, t, (uint64_t)((uint128)bell[t] * scale / mass >> 24) + 1);
}

/* Raises q where rounding, the cut-off tails and the child's escapes leave a sum short. */
static void mend(struct tensor_table *table)
{
    int32_t grid = 1 << table->grid_bits;
    for (int32_t sum = (int32_t)table->level.window; sum >= 0; sum--) {
        uint64_t need = level_count(table->level.child, sum);
        for (int32_t residue = 0; residue < grid; residue++) {
            uint64_t covered = 0;
            for (int32_t t = residue - table->reach - 1; t <= table->reach; t += grid)
                covered += (uint64_t)table->q[t] * table->q[sum - t];
            if (covered >= need)
                continue;
            int32_t middle = residue + (sum / 2 - residue + grid / 2 + grid) / grid * grid - grid;
            uint32_t near = min32(magnitude(middle), magnitude(sum - middle));
            int32_t far = (int32_t)(magnitude(middle) + magnitude(sum - middle) - near);
            set_q(table, far, table->q[far] + (need - covered - 1) / table->q[near] + 1);
        }
    }
}

static uint64_t share_row(const uint128 *weights, uint32_t branches, uint32_t selector_bits,
                          uint32_t *row, uint32_t stride)
{
    uint64_t starts[BRANCHES_MAX + 1];
    uint64_t range = choice_share(weights, branches, low_mask(selector_bits), starts);
    for (uint32_t i = 0; i < stride; i++)
        row[i] = (uint32_t)starts[i];
    return range;
}

static void build_cuts(struct tensor_table *table, struct pool *pool)
{
    int32_t grid = 1 << table->grid_bits;
    uint32_t stride = 2 * ((uint32_t)table->reach + 1);
    uint128 weights[BRANCHES_MAX];
    table->cut_starts = pool_take(pool, (size_t)STEPS * stride, sizeof(uint32_t));
    table->cut_range = (uint64_t *)pool_take(pool, STEPS, sizeof(uint64_t)) + TENSOR_STEP_MAX;
    table->cut_spread = choice_spread((uint64_t)grid * (uint64_t)grid, 1);
    uint32_t *row = table->cut_starts;
    for (int32_t step = -TENSOR_STEP_MAX; step <= TENSOR_STEP_MAX; step++, row += stride) {
        for (int32_t t = -table->reach; t <= table->reach; t++)
            weights[t + table->reach] = (uint128)table->q[t] * table->q[step * grid - t];
        table->cut_range[step] = share_row(weights, stride - 1, 32, row, stride);
    }
}

static void build_links(struct tensor_table *table, struct pool *pool)
{
    const size_t middle = TENSOR_POINT_MAX + TENSOR_STEP_MAX;
    for (size_t j = 0; j < 4; j++)
        table->link_range[j] = (uint64_t *)pool_take(pool, 2 * middle + 1, 8) + middle;
    for (int32_t point = -TENSOR_TERMS / 2; point <= TENSOR_TERMS / 2; point++)
        table->link_range[0][point] = table->q[(ptrdiff_t)point * (1 << table->grid_bits)];

    for (size_t j = 0; j < 3; j++) {
        uint32_t *row = pool_take(pool, POINTS, TENSOR_LINK_STRIDE * sizeof *row);
        table->link_starts[j] = row;
        table->link_spread[j] = choice_spread(4 * (2 * j + 1), 2 * j + 3);
        for (int32_t next = -TENSOR_POINT_MAX; next <= TENSOR_POINT_MAX; next++) {
            uint128 weights[STEPS];
            for (int32_t step = -TENSOR_STEP_MAX; step <= TENSOR_STEP_MAX; step++)
                weights[TENSOR_STEP_MAX - step] =
                    (uint128)table->link_range[j][next - step] * table->cut_range[step];
            table->link_range[j + 1][next] =
                share_row(weights, STEPS, TENSOR_POINT_BITS, row, TENSOR_LINK_STRIDE);
            row += TENSOR_LINK_STRIDE;
        }
    }
}

static void build_last(struct tensor_table *table, struct pool *pool)
{
    struct level *level = &table->level;
    uint32_t *row = pool_take(pool, level->support + 2, TENSOR_TERMS * sizeof *row);
    table->last_starts = row;
    table->last_spread = choice_spread(7, 4);
    for (int32_t sum = 0; sum <= (int32_t)level->support; sum++, row += TENSOR_TERMS) {
        uint128 weights[TENSOR_TERMS];
        int32_t point = tensor_first_point(table, sum);
        for (size_t i = 0; i < TENSOR_TERMS; i++, point++)
            weights[i] = (uint128)table->link_range[3][point] *
                         table->q[sum - point * (1 << table->grid_bits)];
        level->count[sum] += share_row(weights, TENSOR_TERMS, TENSOR_POINT_BITS, row, TENSOR_TERMS);
    }
}

bool tensor_table_init(struct tensor_table *table, const struct level *child, uint32_t window,
                       const uint8_t *factor, struct pool *pool)
{
    if (!level_start(&table->level, child, 4, window, pool))
        return false;
    table->grid_bits = grid_bits_of(child->bits);
    table->reach = (int32_t)tensor_factor_count(child->bits) - 1;
    size_t grid = (size_t)1 << table->grid_bits;
    assert(grid <= GRID_MAX && window <= 13 * grid);
    table->q = (uint32_t *)pool_take(pool, 2 * grid * Q_STEPS + 1, 4) + grid * Q_STEPS;
    if (factor) {
        for (int32_t t = 0; t <= table->reach; t++)
            set_q(table, t, load32(factor + 4 * (size_t)t));
    } else {
        start_from_binomial(table);
        mend(table);
    }

    table->q_by_residue = pool_take(pool, 2 * grid * TENSOR_TERMS, sizeof(uint32_t));
    for (int32_t t = -table->reach; t <= table->reach; t++) {
        if (table->q[t] == 0 || table->q[t] > FACTOR_MAX)
            return false;
        table->q_by_residue[tensor_q_from(table, t) - table->q_by_residue] = table->q[t];
    }
    build_cuts(table, pool);
    build_links(table, pool);
    build_last(table, pool);
    return level_finish(&table->level, pool);
}
