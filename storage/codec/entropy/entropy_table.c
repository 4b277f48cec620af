#include "storage/codec/entropy/entropy_table.h"

/* The bits to drop from a range so that it fits a spill. */
static uint32_t excess_bits(uint128 range)
{
    return bit_width((uint64_t)((range - 1) >> ENTROPY_SPILL_BITS));
}

/* Writes the row for a given memory length and returns its spill range, which may be too large. */
static uint128 fill_row(const struct entropy_class *children, uint32_t fewer, uint32_t memory_bits,
                        uint32_t *starts)
{
    uint128 range = 0;
    for (uint32_t left = 0; left <= fewer; left++) {
        const struct entropy_class *a = &children[left];
        const struct entropy_class *b = &children[fewer - left];
        range +=
            (((uint64_t)a->spills * b->spills - 1) >> entropy_carry_bits(memory_bits, a, b)) + 1;
        starts[left + 1] = (uint32_t)range;
    }
    return range;
}

static struct entropy_class build_class(struct entropy_table *table, uint32_t level, uint32_t fewer)
{
    const struct entropy_class *children = table->classes[level - 1];
    uint32_t *starts = entropy_row(table, level, fewer);
    uint32_t memory_bits = 0;
    for (uint32_t left = 0; left <= fewer; left++) {
        uint32_t both = (uint32_t)children[left].memory_bits + children[fewer - left].memory_bits;
        memory_bits = both > memory_bits ? both : memory_bits;
    }
    uint128 range;
    while (excess_bits(range = fill_row(children, fewer, memory_bits, starts)) > 0)
        memory_bits += excess_bits(range);
    uint64_t bits = 64U << level;
    return (struct entropy_class){
        .reciprocal = (UINT64_C(1) << (32 + CHOICE_QUANTILE_BITS)) / (uint64_t)range,
        .spills = (uint32_t)range,
        .memory_bits = (uint16_t)memory_bits,
        .spread = (int16_t)choice_spread(fewer * (bits - fewer), 4 * (bits - 1))};
}

void entropy_table_init(struct entropy_table *table, const struct leaf_table *leaf,
                        struct pool *pool)
{
    table->classes[0] = pool_take(pool, 65, sizeof(struct entropy_class));
    for (uint32_t ones = 0; ones <= 64; ones++) {
        uint32_t memory_bits = excess_bits(leaf->count64[ones]);
        table->classes[0][ones].memory_bits = (uint16_t)memory_bits;
        table->classes[0][ones].spills = (uint32_t)((leaf->count64[ones] - 1) >> memory_bits) + 1;
    }
    for (uint32_t level = 1; level <= ENTROPY_LEVELS; level++) {
        uint32_t bits = 64U << level;
        struct entropy_class *classes = pool_take(pool, bits + 1, sizeof *classes);
        table->classes[level] = classes;
        table->starts[level] =
            pool_take(pool, (bits / 2 + 1) * (bits / 2 + 4) / 2, sizeof(uint32_t));
        for (uint32_t fewer = 0; fewer <= bits / 2; fewer++)
            classes[fewer] = classes[bits - fewer] = build_class(table, level, fewer);
    }
    for (uint32_t ones = 0; ones <= ENTROPY_BITS; ones++) {
        const struct entropy_class *root = &table->classes[ENTROPY_LEVELS][ones];
        table->tree_bits[ones] = (uint16_t)(root->memory_bits + bit_width(root->spills - 1));
    }
}
