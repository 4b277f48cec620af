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
    double log_bits =
        (layout->delta > 0 ? layout->delta : DELTA_DEFAULT) * log2((double)n + (n == 0));
    uint8_t depth = BLOCK_DEPTH_MIN;
    while (depth < BLOCK_DEPTH_MAX && (log_bits >= 7 + 2 * depth || depth < layout->depth))
        depth++;
    *vector = (struct vector){0};
    vector->policy = layout->depth ? POLICY_TREES : POLICY_SMALLEST;
    vector->policy = layout->fast ? POLICY_FAST : vector->policy;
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
