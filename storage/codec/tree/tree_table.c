#include "storage/codec/tree/tree_table.h"

bool tree_table_init(struct tree_table *table, const uint8_t *factor, struct pool *pool)
{
    choice_guide_init(&table->guide);
    leaf_table_init(&table->leaf);
    table->leaves = (struct level){.count = table->leaf.count64 + 32, .support = 32, .bits = 64};
    if (!level_finish(&table->leaves, pool))
        return false;

    const struct level *child = &table->leaves;
    for (size_t i = 0; i < TREE_PAIR_LEVELS; i++) {
        if (!pair_table_init(&table->pair[i], child, tree_pair_windows[i], pool))
            return false;
        child = &table->pair[i].level;
    }
    for (size_t i = 0; i < TREE_TENSOR_LEVELS; i++) {
        if (!tensor_table_init(&table->tensor[i], child, tree_tensor_windows[i], factor, pool))
            return false;
        if (factor)
            factor += (size_t)4 * tensor_factor_count(child->bits);
        child = &table->tensor[i].level;
    }
    return true;
}

void tree_table_save(const struct tree_table *table, uint8_t factor[TREE_FACTOR_BYTES])
{
    for (size_t i = 0; i < TREE_TENSOR_LEVELS; i++)
        for (int64_t t = 0; t <= table->tensor[i].reach; t++, factor += 4)
            store_le(factor, tensor_q(&table->tensor[i], t), 4);
}

const struct level *tree_table_level(const struct tree_table *table, uint32_t depth)
{
    if (depth > TREE_PAIR_DEPTH)
        return &table->tensor[depth - TREE_PAIR_DEPTH - 1].level;
    return depth ? &table->pair[2 * depth - 1].level : &table->leaves;
}
