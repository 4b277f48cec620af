/* A block as rank trees: as many of the block's depth as fit, then up to three of each lower depth.
 *
 * The head has the first tree's top, then a 24-bit count of the ones before each later tree. The
 * body has all other words in order. A tree's sum follows from the counts, so it costs no bit. */
#include "storage/codec/encoding.h"
#include "storage/codec/tree/tree_whole.h"

#ifdef KERNEL_HAS_LANES
#include "storage/codec/tree/tree_lanes.h"
#include "storage/codec/tree/tree_whole_lanes.h"
#define TREE_DECODE tree_decode_lanes
#else
#define TREE_DECODE tree_decode
#endif

#define COUNTER_BYTES 3
#define NEAR_TREES 16

/* One tree of the block. */
struct place {
    uint32_t index;
    uint32_t word;
    uint32_t depth;
};

HOT_INLINE uint32_t word_count(const struct block *block)
{
    return ceil_div32(block->bits, 64);
}

/* The tree with the given index or the given word, whichever comes first. Past the last tree, the
 * index is their number. */
HOT_INLINE struct place find_place(const struct block *block, uint32_t index, uint32_t word)
{
    uint32_t words = word_count(block);
    struct place place = {0, 0, block->depth};
    for (;; place.depth--) {
        uint32_t shift = 2 * place.depth;
        uint32_t here = (words - place.word) >> shift;
        uint32_t passed = min32(min32(index - place.index, (word - place.word) >> shift), here);
        place.index += passed;
        place.word += passed << shift;
        if (passed < here || place.depth == 0)
            return place;
    }
}

HOT_INLINE uint32_t tree_count(const struct block *block)
{
    return find_place(block, UINT32_MAX, UINT32_MAX).index;
}

HOT_INLINE uint32_t split_bytes(const struct block *block)
{
    return 8 * word_count(block) - block->body_bytes;
}

HOT_INLINE uint32_t ones_before(const struct block *block, uint32_t index)
{
    if (index == 0)
        return 0;
    uint32_t at = split_bytes(block) + COUNTER_BYTES * (index - 1);
    return at < block->head_bytes ? load24(block->head + at) : block->ones;
}

HOT_INLINE struct tree tree_of(const struct block *block, struct place place)
{
    uint32_t ones = ones_before(block, place.index + 1) - ones_before(block, place.index);
    struct tree tree = {block->head, block->body, place.depth, min32(ones, 64U << 2 * place.depth)};
    if (place.index > 0) {
        tree.top = block->body + (8 * place.word - split_bytes(block));
        tree.rest = tree.top + tree_top_bytes(place.depth);
    }
    return tree;
}

static void set_sizes(struct block *block)
{
    uint32_t top_bytes = tree_top_bytes(find_place(block, 0, 0).depth);
    block->head_bytes = top_bytes + COUNTER_BYTES * (tree_count(block) - 1);
    block->body_bytes = 8 * word_count(block) - top_bytes;
}

static void measure(const struct tables *tables, const struct plain *plain,
                    const struct census *census, struct block *block)
{
    (void)tables, (void)plain, (void)census;
    set_sizes(block);
}

static bool check(struct block *block)
{
    if (block->depth > TREE_DEPTH_MAX)
        return false;
    struct block expected = *block;
    set_sizes(&expected);
    return block->head_bytes == expected.head_bytes && block->body_bytes == expected.body_bytes;
}

static void encode(const struct tables *tables, const struct plain *plain,
                   const struct block *block, uint8_t *head)
{
    uint8_t *body = head + block->head_bytes;
    uint32_t ones =
        tree_encode(&tables->tree, plain->words, find_place(block, 0, 0).depth, head, body);
    uint8_t *counter = head + split_bytes(block);
    for (uint32_t index = 1, count = tree_count(block); index < count; index++) {
        struct place place = find_place(block, index, UINT32_MAX);
        uint8_t *top = body + (8 * place.word - split_bytes(block));
        store_le(counter, ones, COUNTER_BYTES);
        counter += COUNTER_BYTES;
        ones += tree_encode(&tables->tree, plain->words + place.word, place.depth, top,
                            top + tree_top_bytes(place.depth));
    }
}

static enum codec_status decode(const struct tables *tables, const struct block *block,
                                struct plain *plain)
{
    if (!plain_start_words(plain, block->bits))
        return CODEC_NO_MEMORY;
    for (uint32_t index = 0, count = tree_count(block); index < count; index++) {
        struct place place = find_place(block, index, UINT32_MAX);
        struct tree tree = tree_of(block, place);
        if (!TREE_DECODE(&tables->tree, &tree, plain->words + place.word))
            return CODEC_DAMAGED;
    }
    return CODEC_OK;
}

/* Most blocks are one tree, and their queries need not look for it. */
HOT_INLINE bool start_in_only_tree(struct walk *walk, const struct probe *probe)
{
    const struct block *block = probe->block;
    if (block->bits != 64U << 2 * block->depth)
        return false;
    walk_start(walk, &(struct tree){block->head, block->body, block->depth, block->ones},
               probe->value, 0);
    return true;
}

HOT_INLINE void start_rank(struct walk *walk, const struct probe *probe)
{
    struct place place = find_place(probe->block, UINT32_MAX, probe->value / 64);
    struct tree tree = tree_of(probe->block, place);
    walk_start(walk, &tree, probe->value - 64 * place.word, ones_before(probe->block, place.index));
}

HOT_INLINE uint32_t matches_before(const struct block *block, uint32_t index, bool zeros)
{
    uint32_t position = zeros ? 64 * find_place(block, index, UINT32_MAX).word : 0;
    return count_of(zeros, position, ones_before(block, index));
}

HOT_INLINE void start_select(struct walk *walk, const struct probe *probe, bool zeros)
{
    const struct block *block = probe->block;
    uint32_t index = 0;
    uint32_t span = (block->head_bytes - split_bytes(block)) / COUNTER_BYTES + 1;
    if (span > NEAR_TREES) { /* Matches are mostly spread evenly, which saves most cache misses. */
        uint64_t guess = (uint64_t)probe->value * span / count_of(zeros, block->bits, block->ones);
        uint32_t near =
            min32((uint32_t)(guess - min64(guess, NEAR_TREES / 2)), span - NEAR_TREES - 1);
        if (matches_before(block, near, zeros) <= probe->value &&
            probe->value < matches_before(block, near + NEAR_TREES, zeros)) {
            index = near;
            span = NEAR_TREES;
        }
    }
    for (; span > 1; span -= span / 2)
        index +=
            span / 2 & -(uint32_t)(matches_before(block, index + span / 2, zeros) <= probe->value);
    struct place place = find_place(block, index, UINT32_MAX);
    struct tree tree = tree_of(block, place);
    walk_start(walk, &tree, probe->value - matches_before(block, index, zeros), 64 * place.word);
}

HOT_INLINE bool descend(const struct tree_table *table, struct walk *walks, size_t count,
                        bool select, bool zeros)
{
#ifdef KERNEL_HAS_LANES
    bool has_one_depth = count >= LANES;
    for (size_t i = 1; i < count; i++)
        has_one_depth &= walks[i].depth == walks[0].depth;
    if (has_one_depth)
        return tree_descend_lanes(table, walks, count, select, zeros);
#endif
    return tree_descend(table, walks, count, select, zeros);
}

HOT_INLINE bool answer(const struct tables *tables, struct probe *probes, size_t count, bool select,
                       bool zeros)
{
    struct walk walks[TREE_WALKS_MAX];
    for (size_t done = 0; done < count; done += TREE_WALKS_MAX) {
        size_t size = min64(TREE_WALKS_MAX, count - done);
        for (size_t i = 0; i < size; i++) {
            if (start_in_only_tree(&walks[i], &probes[done + i]))
                continue;
            if (select)
                start_select(&walks[i], &probes[done + i], zeros);
            else
                start_rank(&walks[i], &probes[done + i]);
        }
        if (!descend(&tables->tree, walks, size, select, zeros))
            return false;
        for (size_t i = 0; i < size; i++)
            probes[done + i].value = walks[i].answer;
    }
    return true;
}

static __attribute__((noinline)) bool rank_alone(const struct tables *tables, struct probe *probe)
{
    return answer(tables, probe, 1, false, false);
}

static bool rank_all(const struct tables *tables, struct probe *probes, size_t count)
{
    /* A lone query gets a copy of the code in which its state stays in registers. */
    return count == 1 ? rank_alone(tables, probes) : answer(tables, probes, count, false, false);
}

static bool select_all(const struct tables *tables, struct probe *probes, size_t count, bool zeros)
{
    return answer(tables, probes, count, true, zeros);
}

const struct encoding KERNEL_SYMBOL(encoding_tree) = {true,     measure,    encode, check,
                                                      rank_all, select_all, decode};
