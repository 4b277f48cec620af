#include "storage/codec/tree/level.h"

/* A whole child is just over 64 bits. Its low bits go in a word of their own. Its high part is a
 * digit of one number with the rare child, whose lowest bits fill what the words have left. */
enum {
    WHOLE_LOW_BITS = 57,
    SPARE_BITS = 64 - WHOLE_LOW_BITS,
};

static uint64_t high_range(const struct level *child)
{
    return (uint64_t)((child->total - 1) >> WHOLE_LOW_BITS) + 1;
}

bool level_start(struct level *level, const struct level *child, uint32_t fanout, int64_t window,
                 struct pool *pool)
{
    *level = (struct level){.child = child,
                            .support = fanout * window,
                            .window = window,
                            .bits = fanout * child->bits,
                            .fanout = fanout};
    for (int64_t sum = window + 1; sum <= child->support + 1 && sum <= child->bits / 2; sum++)
        if (level_count(child, sum) > level->rare)
            level->rare = level_count(child, sum);

    uint128 codes = (uint128)level->rare * fanout;
    for (uint32_t i = 1; i < fanout; i++)
        codes *= high_range(child);
    if (codes >> 63)
        return false;
    uint32_t spare_bits = (fanout - 1) * SPARE_BITS;
    level->escapes = ((uint64_t)codes + low_mask(spare_bits)) >> spare_bits;

    level->count = pool_take(pool, (size_t)level->support + 1, sizeof *level->count);
    for (int64_t sum = 0; sum <= level->support; sum++)
        level->count[sum] = level->escapes;
    return true;
}

bool level_finish(struct level *level, struct pool *pool)
{
    level->below = pool_take(pool, (size_t)level->support + 2, sizeof *level->below);
    uint128 below = 0;
    for (int64_t sum = 0; sum <= level->support; sum++) {
        if (level->count[sum] == 0)
            return false;
        below += sum ? level->count[sum] : level->count[0] / 2 + level->count[0] % 2;
        level->below[sum + 1] = (uint64_t)below;
    }
    below += (uint128)(uint64_t)(level->bits / 2 - level->support) * level->escapes;
    level->total = 2 * below;
    return below >> 64 == 0;
}

/* Sums s and -s have equally many spills, so they alternate and share one half-size range. */
uint128 level_pack(const struct level *level, struct root root)
{
    uint64_t size = (uint64_t)magnitude(root.sum);
    if (size == 0)
        return root.spill;
    uint64_t listed = min64(size, (uint64_t)level->support + 1);
    uint64_t half = level->below[listed] + (size - listed) * level->escapes + root.spill;
    return (uint128)half << 1 | (root.sum < 0);
}

bool level_unpack(const struct level *level, uint128 whole, struct root *root)
{
    if (whole >= level->total)
        return false;
    uint64_t half = (uint64_t)(whole >> 1);
    int64_t size = level->support + 1;
    if (half >= level->below[size]) {
        half -= level->below[size];
        size += (int64_t)(half / level->escapes);
        root->spill = half % level->escapes;
    } else {
        int64_t span = size;
        for (size = 0; span > 1; span -= span / 2)
            size += level->below[size + span / 2] <= half ? span / 2 : 0;
        root->spill = size ? half - level->below[size] : (uint64_t)whole;
    }
    root->sum = whole & 1 ? -size : size;
    return true;
}

uint64_t escape_join(const struct level *level, const struct root *children, uint8_t *memory)
{
    uint32_t words = level->fanout - 1;
    uint32_t rare = 0;
    while (rare < words && magnitude(children[rare].sum) <= level->window)
        rare++;
    uint64_t low[LEVEL_FANOUT_MAX - 1] = {0};
    uint64_t value = children[rare].spill * level->fanout + rare;
    for (uint32_t i = 0; i < words; i++) {
        uint128 whole = level_pack(level->child, children[i + (i >= rare)]);
        value = value * high_range(level->child) + (uint64_t)(whole >> WHOLE_LOW_BITS);
        low[i] = (uint64_t)whole & low_mask(WHOLE_LOW_BITS);
    }
    for (size_t i = 0; i < words; i++, value >>= SPARE_BITS)
        store_le(memory + 8 * i, low[i] | value << WHOLE_LOW_BITS, 8);
    return value;
}

bool escape_split(const struct level *level, struct root root, const uint8_t *memory,
                  struct root *children)
{
    uint32_t words = level->fanout - 1;
    uint64_t value = root.spill;
    for (size_t i = words; i-- > 0;)
        value = value << SPARE_BITS | load64(memory + 8 * i) >> WHOLE_LOW_BITS;
    struct root kept[LEVEL_FANOUT_MAX - 1];
    for (size_t i = words; i-- > 0;) {
        uint128 whole = (uint128)(value % high_range(level->child)) << WHOLE_LOW_BITS |
                        (load64(memory + 8 * i) & low_mask(WHOLE_LOW_BITS));
        value /= high_range(level->child);
        if (!level_unpack(level->child, whole, &kept[i]))
            return false;
        root.sum -= kept[i].sum;
    }
    uint32_t rare = (uint32_t)value & (level->fanout - 1);
    for (uint32_t i = 0; i < words; i++)
        children[i + (i >= rare)] = kept[i];
    children[rare] = (struct root){value >> lowest_one(level->fanout), root.sum};
    return magnitude(root.sum) <= level->child->bits / 2;
}
