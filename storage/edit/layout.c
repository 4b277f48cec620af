#include "storage/edit/layout.h"

#include <math.h>

#define DELTA_DEFAULT 0.75

bool layout_check(const struct layout *layout, struct fault *fault)
{
    if (!(layout->delta >= 0 && layout->delta <= 1))
        return FAIL(fault, FAULT_INVALID, "delta must be above 0 and at most 1, not %g",
                    layout->delta);
    if (layout->depth > BLOCK_DEPTH_MAX)
        return FAIL(fault, FAULT_INVALID, "depth must be from 1 to %d, not %u", BLOCK_DEPTH_MAX,
                    layout->depth);
    if (layout->fast && layout->depth)
        return FAIL(fault, FAULT_INVALID, "the fast layout has no trees, so it takes no depth");
    return true;
}

void layout_apply(const struct layout *layout, uint64_t n, struct vector *vector)
{
    double delta = layout->delta > 0 ? layout->delta : DELTA_DEFAULT;
    double wanted_shift = delta * log2((double)max64(n, 1));
    /* The shifts of blocks are two apart, and it takes the nearest. */
    uint8_t depth = BLOCK_DEPTH_MIN;
    while (depth < BLOCK_DEPTH_MAX &&
           (wanted_shift >= block_shift_of(depth) + 1 || depth < layout->depth))
        depth++;
    *vector = (struct vector){0};
    if (layout->fast)
        vector->policy = POLICY_FAST;
    else
        vector->policy = layout->depth ? POLICY_TREES : POLICY_SMALLEST;
    vector->block_depth = depth;
    vector->tree_depth = layout->depth ? (uint8_t)layout->depth : depth;
}

uint64_t layout_cost_bytes(const struct vector *vector)
{
    uint64_t ones = vector_ones(vector);
    uint64_t rarer_bits = min64(ones, vector_length(vector) - ones);
    /* Each of those is at worst a block of its own if all blocks are trees, and else a run. */
    uint64_t bytes_each = vector->policy == POLICY_TREES ? vector_block_bits(vector) / 8 : 8;
    uint64_t all_bytes = vector_length(vector) / 8;
    return rarer_bits < all_bytes / bytes_each ? rarer_bits * bytes_each : all_bytes;
}
