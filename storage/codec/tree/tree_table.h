/* The lookup table that all rank trees share. A tree of depth t has 4^t words: two levels of pair
 * nodes for each depth up to TREE_PAIR_DEPTH, and one level of tensor nodes for each above. */
#ifndef STORAGE_CODEC_TREE_TREE_TABLE_H
#define STORAGE_CODEC_TREE_TREE_TABLE_H

#include "storage/codec/tree/leaf.h"
#include "storage/codec/tree/pair.h"
#include "storage/codec/tree/tensor.h"

enum {
    TREE_DEPTH_MAX = 8,
    TREE_PAIR_DEPTH = 4,
    TREE_PAIR_LEVELS = 2 * TREE_PAIR_DEPTH,
    TREE_TENSOR_LEVELS = TREE_DEPTH_MAX - TREE_PAIR_DEPTH,
    TREE_FACTOR_BYTES = 4 * (256 + 512 + 1024 + 2048),
};

/* The windows are part of the disk format. Those of the two lowest levels take in every sum. The
 * others narrow from 8 standard deviations to 5.5: a rare child needs more spills at each level,
 * since the escapes of the level below set a floor under every count. */
static const int64_t tree_pair_windows[TREE_PAIR_LEVELS] = {32, 64, 64, 88, 122, 168, 232, 320};
static const int64_t tree_tensor_windows[TREE_TENSOR_LEVELS] = {416, 790, 1500, 2800};

struct tree_table {
    struct choice_guide guide;
    struct level leaves;
    struct pair_table pair[TREE_PAIR_LEVELS];       /* pair[i] spans 2 << i words. */
    struct tensor_table tensor[TREE_TENSOR_LEVELS]; /* tensor[i] has depth 5 + i. */
    struct leaf_table leaf;
};

/* The table starts as zeros. `factor` is NULL, or what tree_table_save wrote. False if it gives no
 * valid code. */
bool tree_table_init(struct tree_table *table, const uint8_t *factor, struct pool *pool);

/* Writes q for all levels. The rest of the table follows from that and from binomials. */
void tree_table_save(const struct tree_table *table, uint8_t factor[TREE_FACTOR_BYTES]);

/* The level of the root of a tree; depth 0 is a single leaf. */
const struct level *tree_table_level(const struct tree_table *table, uint32_t depth);

#endif
