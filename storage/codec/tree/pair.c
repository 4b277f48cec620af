#include "storage/codec/tree/pair.h"

#include <assert.h>

bool pair_table_init(struct pair_table *table, const struct level *child, int64_t window,
                     struct pool *pool)
{
    assert(window <= PAIR_WINDOW_MAX && window <= child->support);
    struct level *level = &table->level;
    if (!level_start(level, child, 2, window, pool))
        return false;
    table->spread = choice_spread(level->bits, 16);
    table->starts =
        pool_take(pool, (size_t)((2 * window + 1) * (2 * window + 2)), sizeof(uint64_t));
    for (int64_t branch = 0; branch <= 2 * window; branch++)
        table->right_range[branch] = level_count(child, window - branch);

    uint128 weights[2 * PAIR_WINDOW_MAX + 1];
    for (int64_t row = 0; row <= 2 * window; row++) {
        uint32_t branches = (uint32_t)(2 * window - row + 1);
        for (int64_t branch = 0; branch < branches; branch++)
            weights[branch] =
                (uint128)level_count(child, row - window + branch) * table->right_range[branch];
        table->carry_range[row] =
            choice_share(weights, branches, UINT64_MAX, pair_row(table, window, row));
        level->count[row] += table->carry_range[row];
    }
    return level_finish(level, pool);
}
