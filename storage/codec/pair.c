#include "storage/codec/pair.h"

#include <assert.h>

bool pair_table_init(struct pair_table *table, const struct level *child, uint32_t window,
                     struct pool *pool)
{
    assert(window <= PAIR_WINDOW_MAX && window <= child->support);
    struct level *level = &table->level;
    if (!level_start(level, child, 2, window, pool))
        return false;
    table->child_count = child->count;
    table->stride = level->support + 2;
    table->spread = choice_spread(level->bits, 16);
    table->starts = pool_take(pool, (size_t)(level->support + 1) * table->stride, sizeof(uint64_t));

    uint128 weights[2 * PAIR_WINDOW_MAX + 1];
    for (uint32_t row = 0; row <= level->support; row++) {
        uint32_t branches = level->support - row + 1;
        for (uint32_t branch = 0; branch < branches; branch++) {
            int32_t right = (int32_t)(window - branch);
            weights[branch] =
                (uint128)level_count(child, (int32_t)row - right) * level_count(child, right);
        }
        level->count[row] += choice_share(weights, branches, UINT64_MAX,
                                          table->starts + (size_t)row * table->stride);
    }
    return level_finish(level, pool);
}
