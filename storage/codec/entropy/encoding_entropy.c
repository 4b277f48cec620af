/* A block as entropy trees of 1,024 bits, at their entropy and 14 bits more for each.
 *
 * The body starts with an index. For each grove of 16 trees it has the ones before the grove, where
 * its first tree starts, and the ones of each tree, from which that tree's size follows. */
#include "storage/codec/entropy/entropy_tree.h"

#ifdef KERNEL_HAS_LANES
#include "storage/codec/entropy/entropy_lanes.h"
#endif

enum {
    GROVE_TREES = 16,
    GROVE_BITS = GROVE_TREES * ENTROPY_BITS,
    GROVE_WORDS = GROVE_TREES * ENTROPY_WORDS,
    BEFORE_WIDTH = 22,
    START_WIDTH = 23,
    GROVE_HEADER_BITS = BEFORE_WIDTH + START_WIDTH,
    GROVE_INDEX_BITS = GROVE_HEADER_BITS + GROVE_TREES * ENTROPY_ONES_WIDTH,
    GROUP = 32, /* Queries that go down together. */
};

_Static_assert(GROVE_WORDS <= LEAF_GROUP_MAX, "a grove is decoded at once");

static uint32_t tree_count(const struct block *block)
{
    return ceil_div32(block->bits, ENTROPY_BITS);
}

static uint32_t index_bits(const struct block *block)
{
    return ceil_div32(block->bits, GROVE_BITS) * GROVE_HEADER_BITS +
           tree_count(block) * ENTROPY_ONES_WIDTH;
}

HOT_INLINE uint32_t ones_at(uint32_t tree)
{
    return (tree / GROVE_TREES + 1) * GROVE_HEADER_BITS + tree * ENTROPY_ONES_WIDTH;
}

static uint32_t words_in_tree(const struct block *block, uint32_t tree)
{
    return min32(ENTROPY_WORDS, ceil_div32(block->bits, 64) - tree * ENTROPY_WORDS);
}

static uint32_t bits_of_edges(const struct entropy_table *table, const struct plain *plain)
{
    uint32_t bits = 0;
    uint32_t tree = 0;
    uint32_t ones = 0;
    for (uint32_t i = 0; i < plain->edge_count; i += 2) {
        for (uint32_t at = plain->edges[i]; at < plain->edges[i + 1];) {
            if (at / ENTROPY_BITS != tree) {
                bits += table->tree_bits[ones];
                tree = at / ENTROPY_BITS;
                ones = 0;
            }
            uint32_t end = min32(plain->edges[i + 1], (tree + 1) * ENTROPY_BITS);
            ones += end - at;
            at = end;
        }
    }
    return bits + table->tree_bits[ones];
}

static void measure(const struct tables *tables, const struct plain *plain,
                    const struct census *census, struct block *block)
{
    (void)census;
    uint32_t bits = plain->packed ? 0 : bits_of_edges(&tables->entropy, plain);
    for (uint32_t tree = 0; plain->packed && tree < tree_count(block); tree++) {
        uint32_t ones = 0;
        for (uint32_t i = 0, words = words_in_tree(block, tree); i < words; i++)
            ones += popcount(plain->words[tree * ENTROPY_WORDS + i]);
        bits += tables->entropy.tree_bits[ones];
    }
    block->body_bytes = packed_body_bytes(index_bits(block) + bits);
}

static bool check(struct block *block)
{
    uint32_t size = block->body_bytes;
    bool has_slack = size <= BLOCK_SMALL_BYTES || size > BLOCK_SMALL_BYTES + BLOCK_SLACK_BYTES;
    return block->head_bytes == 0 && has_slack && size >= packed_body_bytes(index_bits(block));
}

static void encode(const struct tables *tables, const struct plain *plain,
                   const struct block *block, uint8_t *body)
{
    uint32_t at = index_bits(block);
    uint64_t before = 0;
    for (uint32_t tree = 0; tree < tree_count(block); tree++) {
        if (tree % GROVE_TREES == 0)
            store_field(body, tree / GROVE_TREES * GROVE_INDEX_BITS,
                        before | (uint64_t)at << BEFORE_WIDTH);
        uint64_t words[ENTROPY_WORDS] = {0};
        memcpy(words, plain->words + (size_t)tree * ENTROPY_WORDS,
               words_in_tree(block, tree) * sizeof *words);
        uint32_t ones = entropy_encode(tables, words, body, at);
        store_field(body, ones_at(tree), ones);
        at += tables->entropy.tree_bits[ones];
        before += ones;
    }
}

/* A tree, and the ones in the block before it. */
struct cursor {
    uint32_t tree;
    uint32_t before;
    struct subtree root;
};

HOT_INLINE uint32_t ones_before_grove(const struct block *block, uint32_t grove)
{
    return (uint32_t)load_field(block->body, grove * GROVE_INDEX_BITS, BEFORE_WIDTH);
}

HOT_INLINE struct cursor enter_grove(const struct block *block, uint32_t grove)
{
    uint32_t tree = grove * GROVE_TREES;
    uint32_t at = grove * GROVE_INDEX_BITS + BEFORE_WIDTH;
    return (struct cursor){
        tree, ones_before_grove(block, grove),
        (struct subtree){.ones =
                             (uint32_t)load_field(block->body, ones_at(tree), ENTROPY_ONES_WIDTH),
                         .at = (uint32_t)load_field(block->body, at, START_WIDTH)}};
}

HOT_INLINE void next_tree(const struct tables *tables, const struct block *block,
                          struct cursor *cursor)
{
    cursor->before += cursor->root.ones;
    cursor->root.at += tables->entropy.tree_bits[cursor->root.ones];
    cursor->root.ones =
        (uint32_t)load_field(block->body, ones_at(++cursor->tree), ENTROPY_ONES_WIDTH);
}

HOT_INLINE bool in_bounds(const struct tables *tables, const struct block *block,
                          struct subtree root)
{
    return root.ones <= ENTROPY_BITS &&
           packed_body_bytes(root.at + tables->entropy.tree_bits[root.ones]) <= block->body_bytes;
}

static bool decode_grove(const struct tables *tables, const uint8_t *bytes, struct subtree *nodes,
                         size_t count, uint64_t *words)
{
#ifdef KERNEL_HAS_LANES
    if (count % LANES == 0)
        return entropy_decode_lanes(tables, bytes, nodes, count, words);
#endif
    return entropy_decode(tables, bytes, nodes, count, words);
}

static enum codec_status decode(const struct tables *tables, const struct block *block,
                                struct plain *plain)
{
    if (!plain_start_words(plain, block->bits))
        return CODEC_NO_MEMORY;
    struct cursor cursor = enter_grove(block, 0);
    for (uint32_t first = 0; first < tree_count(block); first += GROVE_TREES) {
        struct subtree nodes[GROVE_WORDS];
        uint64_t words[GROVE_WORDS];
        uint32_t count = min32(GROVE_TREES, tree_count(block) - first);
        for (uint32_t i = 0; i < count; i++) {
            if (first + i > 0)
                next_tree(tables, block, &cursor);
            if (!in_bounds(tables, block, cursor.root))
                return CODEC_DAMAGED;
            nodes[i] = cursor.root;
        }
        if (!decode_grove(tables, block->body, nodes, count, words))
            return CODEC_DAMAGED;
        uint32_t done = first * ENTROPY_WORDS;
        memcpy(plain->words + done, words,
               min32(GROVE_WORDS, ceil_div32(block->bits, 64) - done) * sizeof *words);
    }
    return CODEC_OK;
}

/* One query on its way down; the fields are as in a rank tree's walk. */
struct descent {
    const uint8_t *bytes;
    struct subtree node;
    uint32_t target;
    uint32_t answer;
};

HOT_INLINE uint32_t find_grove(const struct probe *probe, bool select, bool zeros)
{
    if (!select)
        return probe->value / GROVE_BITS;
    uint32_t grove = 0;
    for (uint32_t span = ceil_div32(probe->block->bits, GROVE_BITS); span > 1; span -= span / 2) {
        uint32_t middle = grove + span / 2;
        uint32_t ones = ones_before_grove(probe->block, middle);
        grove = count_of(zeros, middle * GROVE_BITS, ones) <= probe->value ? middle : grove;
    }
    return grove;
}

HOT_INLINE struct descent find_tree(const struct tables *tables, const struct probe *probe,
                                    uint32_t grove, bool select, bool zeros)
{
    const struct block *block = probe->block;
    struct cursor cursor = enter_grove(block, grove);
    if (!select) {
        while (cursor.tree < probe->value / ENTROPY_BITS)
            next_tree(tables, block, &cursor);
        return (struct descent){block->body, cursor.root, probe->value, cursor.before};
    }
    uint32_t last = min32(cursor.tree + GROVE_TREES, tree_count(block)) - 1;
    while (cursor.tree < last && count_of(zeros, (cursor.tree + 1) * ENTROPY_BITS,
                                          cursor.before + cursor.root.ones) <= probe->value)
        next_tree(tables, block, &cursor);
    uint32_t position = cursor.tree * ENTROPY_BITS;
    return (struct descent){block->body, cursor.root,
                            probe->value - count_of(zeros, position, cursor.before), position};
}

HOT_INLINE bool descend(const struct tables *tables, uint32_t level, struct descent *descent,
                        bool select, bool zeros)
{
    struct subtree children[2];
    if (level == ENTROPY_LEVELS)
        descent->node.spill = entropy_root_spill(&tables->entropy, descent->bytes, descent->node);
    if (!entropy_split(tables, level, descent->bytes, descent->node, children))
        return false;
    uint32_t half = 32U << level;
    uint32_t in_left = count_of(zeros, half, children[0].ones);
    uint32_t right =
        -(uint32_t)(select ? descent->target >= in_left : (descent->target & half) != 0);
    descent->node.ones = (children[0].ones & ~right) | (children[1].ones & right);
    descent->node.spill = (children[0].spill & ~right) | (children[1].spill & right);
    descent->node.at = (children[0].at & ~right) | (children[1].at & right);
    descent->answer += (select ? half : in_left) & right;
    descent->target -= select ? in_left & right : 0;
    return true;
}

HOT_INLINE bool answer_group(const struct tables *tables, struct probe *probes, size_t count,
                             bool select, bool zeros)
{
    uint32_t groves[GROUP];
    struct descent descents[GROUP];
    for (size_t i = 0; i < count; i++) {
        groves[i] = find_grove(&probes[i], select, zeros);
        __builtin_prefetch(probes[i].block->body + groves[i] * GROVE_INDEX_BITS / 8);
    }
    for (size_t i = 0; i < count; i++) {
        descents[i] = find_tree(tables, &probes[i], groves[i], select, zeros);
        struct subtree root = descents[i].node;
        if (!in_bounds(tables, probes[i].block, root))
            return false;
        __builtin_prefetch(descents[i].bytes + root.at / 8);
        __builtin_prefetch(descents[i].bytes +
                           (root.at + tables->entropy.tree_bits[root.ones]) / 8);
    }
#pragma GCC unroll 4
    for (uint32_t level = ENTROPY_LEVELS; level > 0; level--)
        for (size_t i = 0; i < count; i++)
            if (!descend(tables, level, &descents[i], select, zeros))
                return false;
    for (size_t i = 0; i < count; i++) {
        const struct leaf_table *leaf = &tables->tree.leaf;
        const struct descent *at = &descents[i];
        uint64_t index;
        if (!entropy_leaf_index(tables, at->bytes, at->node, &index))
            return false;
        probes[i].value =
            at->answer + (select ? leaf_select(leaf, at->node.ones, index, at->target, zeros)
                                 : leaf_rank(leaf, at->node.ones, index, at->target % 64));
    }
    return true;
}

static bool rank_all(const struct tables *tables, struct probe *probes, size_t count)
{
    for (size_t done = 0; done < count; done += GROUP)
        if (!answer_group(tables, probes + done, min64(GROUP, count - done), false, false))
            return false;
    return true;
}

static bool select_all(const struct tables *tables, struct probe *probes, size_t count, bool zeros)
{
    for (size_t done = 0; done < count; done += GROUP)
        if (!answer_group(tables, probes + done, min64(GROUP, count - done), true, zeros))
            return false;
    return true;
}

const struct encoding KERNEL_SYMBOL(encoding_entropy) = {true,     measure,    encode, check,
                                                         rank_all, select_all, decode};
