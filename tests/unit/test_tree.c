/* The rank tree's claims, from the tables that the daemon uses. */
#include "tests/support/oracle.h"

#include <stdlib.h>

/* The words of the tree that the query at hand has read. */
static const uint8_t *watched;
static bool was_read[1 << 16];

static const uint8_t *note_read(const uint8_t *bytes, size_t size)
{
    for (size_t at = 0; watched && at < size; at++)
        was_read[(bytes + at - watched) / 8] = true;
    return bytes;
}

#define NODE_READ(bytes, size_bytes) note_read(bytes, size_bytes)

#include "storage/codec/codec.h"
#include "storage/codec/tree/tree_whole.h"

static struct codec codec;
static const struct tree_table *table;
static uint64_t words[1 << 16], decoded[1 << 16];
static uint8_t memory[8 << 16];

static int open_codec(void **state)
{
    (void)state;
    int status = codec_open(&codec, codec_kernel(0), NULL);
    table = &codec.tables->tree;
    return status;
}

static void every_depth_takes_one_extra_bit_at_most(void **state)
{
    (void)state;
    for (uint32_t depth = 1; depth <= TREE_DEPTH_MAX; depth++) {
        const struct level *level = tree_table_level(table, depth);
        assert_int_equal(level->bits, 64 << 2 * depth);
        uint128 total = 0;
        for (int64_t ones = 0; ones <= level->bits; ones++)
            total += level_count(level, ones - level->bits / 2);
        assert_true(total >= (uint128)1 << 64 && total <= level->total);
        assert_true(level->total <= (uint128)1 << 65);
        print_message("depth %u: spill range / 2^64 = 1 + %.2g\n", depth,
                      (double)(uint64_t)level->total / 0x1p64);
    }
}

static void q_covers_every_sum_at_every_offset(void **state)
{
    (void)state;
    for (const struct tensor_table *tensor = table->tensor;
         tensor < table->tensor + TREE_TENSOR_LEVELS; tensor++) {
        int64_t grid = 1 << tensor->grid_bits;
        for (int64_t sum = -tensor->level.window; sum <= tensor->level.window; sum++) {
            for (int64_t x = 0; x < grid; x++) {
                uint128 covered = 0;
                for (int64_t z = -8 * grid; z <= 8 * grid; z += grid)
                    covered += (uint128)tensor_q(tensor, z - x) * tensor_q(tensor, x + sum - z);
                assert_true(covered >= level_count(tensor->level.child, sum));
            }
        }
    }
}

/* A branch must have selectors for all pairs of its digits, and those must fit their field. */
static void check_branch(uint64_t start, uint64_t end, uint64_t carry_range, uint64_t a_range,
                         uint64_t b_range, uint32_t selector_bits)
{
    assert_true(start <= end && (uint128)end <= (uint128)1 << selector_bits);
    assert_true((uint128)(end - start) * carry_range >= (uint128)a_range * b_range);
}

static void every_branch_of_a_pair_has_room(void **state)
{
    (void)state;
    for (const struct pair_table *pair = table->pair; pair < table->pair + TREE_PAIR_LEVELS;
         pair++) {
        const struct level *level = &pair->level;
        for (int64_t sum = 0; sum <= 2 * level->window; sum++) {
            const uint64_t *starts = pair_row(pair, level->window, sum);
            assert_int_equal(level_count(level, sum), pair->carry_range[sum] + level->escapes);
            for (int64_t right = level->window; sum - right <= level->window; right--, starts++)
                check_branch(starts[0], starts[1], pair->carry_range[sum],
                             level_count(level->child, sum - right),
                             level_count(level->child, right), 64);
        }
    }
}

static void check_links(const struct tensor_table *tensor)
{
    int64_t grid = 1 << tensor->grid_bits;
    for (int64_t step = -TENSOR_STEP_MAX; step <= TENSOR_STEP_MAX; step++) {
        int64_t branch = TENSOR_STEP_MAX - step;
        const uint32_t *starts = tensor->cut_starts[branch];
        for (int64_t t = -tensor->reach; t <= tensor->reach; t++, starts++)
            check_branch(starts[0], starts[1], tensor->cut_range[branch], tensor_q(tensor, t),
                         tensor_q(tensor, step * grid - t), 32);
        for (int64_t j = 0; j < 3; j++) {
            for (int64_t z = -8 - j * TENSOR_STEP_MAX; z <= 8 + j * TENSOR_STEP_MAX; z++) {
                int64_t at = TENSOR_POINT_MAX + z;
                starts = tensor->link_starts[j][at + step] + branch;
                check_branch(starts[0], starts[1], tensor->link_range[j + 1][at + step],
                             j ? tensor->link_range[j][at] : tensor_q(tensor, z * grid),
                             tensor->cut_range[branch], 24);
            }
        }
    }
}

static void every_branch_of_a_tensor_has_room(void **state)
{
    (void)state;
    for (const struct tensor_table *tensor = table->tensor;
         tensor < table->tensor + TREE_TENSOR_LEVELS; tensor++) {
        check_links(tensor);
        for (int64_t sum = 0; sum <= 4 * tensor->level.window; sum++) {
            const uint32_t *starts = tensor->last_starts + sum * TENSOR_TERMS;
            int64_t z = tensor_first_point(tensor->grid_bits, sum);
            for (size_t i = 0; i < TENSOR_TERMS; i++, z++)
                check_branch(starts[i], i + 1 < TENSOR_TERMS ? starts[i + 1] : 1 << 24,
                             level_count(&tensor->level, sum) - tensor->level.escapes,
                             tensor->link_range[3][TENSOR_POINT_MAX + z],
                             tensor_q(tensor, sum - z * (1 << tensor->grid_bits)), 24);
        }
    }
}

/* Any sum, and often a spill at an end of its range. */
static struct root any_root(const struct level *level, int64_t sum_max)
{
    int64_t sum = (int64_t)edgy_below((uint64_t)sum_max + 1) * (random_below(2) ? 1 : -1);
    uint64_t count = level_count(level, sum);
    return (struct root){random_below(2) ? count - 1 : edgy_below(count), sum};
}

static void check_node(const struct level *level, size_t index)
{
    struct root children[4] = {{0}};
    struct root back[4] = {{0}};
    uint8_t node[TENSOR_BYTES];
    for (size_t i = 0; i < level->fanout; i++) {
        int64_t half = level->child->bits / 2;
        int64_t near = level->window + 2 < half ? level->window + 2 : half;
        children[i] = any_root(level->child, random_below(16) ? near : half);
    }
    bool is_pair = level->fanout == 2;
    struct root root = is_pair ? pair_join(&table->pair[index], level->window, children, node)
                               : tensor_join(&table->tensor[index], children, node);
    assert_true(root.spill < level_count(level, root.sum));
    assert_true(
        is_pair ? pair_split(&table->pair[index], level->window, &table->guide, root, node, back)
                : tree_split_tensor(table, index, root, node, back));
    assert_memory_equal(back, children, sizeof back);
}

/* Real bits almost never reach the ends of the ranges, so this makes the children up. */
static void nodes_give_back_any_children(void **state)
{
    (void)state;
    for (size_t round = 0; round < 50000; round++) {
        check_node(&table->pair[round % TREE_PAIR_LEVELS].level, round % TREE_PAIR_LEVELS);
        check_node(&table->tensor[round % TREE_TENSOR_LEVELS].level, round % TREE_TENSOR_LEVELS);
    }
}

static void the_escape_has_room_for_every_rare_child(void **state)
{
    (void)state;
    for (const struct level *level = tree_table_level(table, 8); level->child;
         level = level->child) {
        for (int64_t sum = level->window + 1; sum <= level->child->bits / 2; sum++)
            assert_true(level_count(level->child, sum) <= level->rare);
        if (level->window == level->child->bits / 2)
            continue;
        /* The largest of all codes: the last child is the rare one, and the others as late as can
         * be. */
        struct root children[4];
        uint8_t node[TENSOR_BYTES];
        for (size_t i = 0; i < level->fanout; i++)
            assert_true(level_unpack(level->child, level->child->total - 1, &children[i]));
        children[0] = (struct root){level->rare - 1, level->window + 1};
        assert_true(escape_join(level, children, node) < level->escapes);
    }
}

static struct tree encode(const struct oracle *oracle, uint32_t depth)
{
    uint8_t *bytes = oracle_pack(oracle, 0, oracle->length);
    memcpy(words, bytes, oracle->length / 8);
    free(bytes);
    uint8_t *rest = memory + tree_top_bytes(depth);
    return (struct tree){memory, rest, depth, tree_encode(table, words, depth, memory, rest)};
}

static void n_plus_one_bits_are_enough_to_get_the_bits_back(void **state)
{
    (void)state;
    for (uint32_t depth = 1; depth <= TREE_DEPTH_MAX; depth++) {
        const struct level *level = tree_table_level(table, depth);
        for (enum pattern pattern = 0; pattern < PATTERNS; pattern++) {
            struct oracle oracle = {0};
            oracle_append(&oracle, pattern, level->bits);
            struct tree tree = encode(&oracle, depth);
            uint128 whole = level_pack(
                level, (struct root){load64(memory), (int64_t)tree.ones - level->bits / 2});
            assert_true(whole >> 65 == 0);

            struct root root; /* From the 65 bits alone. */
            assert_true(level_unpack(level, whole, &root));
            store_le(memory, root.spill, 8);
            tree.ones = root.sum + level->bits / 2;
            assert_true(tree_decode(table, &tree, decoded));
            assert_memory_equal(decoded, words, level->bits / 8);
            oracle_free(&oracle);
        }
    }
}

static size_t words_read(const struct tree *tree, bool select, uint32_t value, uint32_t expected)
{
    size_t size = (size_t)1 << 2 * tree->depth;
    struct walk walk;
    memset(was_read, 0, size);
    watched = memory;
    walk_start(&walk, tree, value, 0);
    assert_true(tree_descend(table, &walk, 1, select, false));
    watched = NULL;
    assert_int_equal(walk.answer, expected);
    size_t count = 0;
    for (size_t i = 0; i < size; i++)
        count += was_read[i];

    if (random_below(20) == 0) { /* Nothing that was not counted can matter. */
        memcpy(decoded, memory, 8 * size);
        for (size_t i = 0; i < size; i++)
            if (!was_read[i])
                store_le(memory + 8 * i, random_word(), 8);
        walk_start(&walk, tree, value, 0);
        assert_true(tree_descend(table, &walk, 1, select, false));
        assert_int_equal(walk.answer, expected);
        memcpy(memory, decoded, 8 * size);
    }
    return count;
}

static void a_query_reads_three_words_a_level_at_most(void **state)
{
    (void)state;
    for (uint32_t depth = 1; depth <= TREE_DEPTH_MAX; depth++) {
        for (enum pattern pattern = PATTERN_RANDOM; pattern < PATTERNS; pattern++) {
            struct oracle oracle = {0};
            oracle_append(&oracle, pattern, 64 << 2 * depth);
            oracle_index(&oracle);
            struct tree tree = encode(&oracle, depth);
            for (size_t i = 0; i < 50 && oracle.ones > 0; i++) {
                uint32_t position = edgy_below(oracle.length);
                uint32_t k = edgy_below(oracle.ones);
                /* One more for the root's spill. */
                assert_in_range(words_read(&tree, false, position, oracle.ranks[position]),
                                2 * depth, 3 * depth + 1);
                assert_in_range(words_read(&tree, true, k, oracle.positions[1][k]), 2 * depth,
                                3 * depth + 1);
            }
            oracle_free(&oracle);
        }
    }
}

static void a_saved_table_gives_the_same_code_and_a_bad_one_none(void **state)
{
    (void)state;
    uint8_t saved[CODEC_TABLE_BYTES];
    struct codec other;
    codec_save_table(&codec, saved);
    assert_int_equal(codec_open(&other, codec_kernel(0), saved), CODEC_OK);
    assert_true(tree_table_level(&other.tables->tree, 8)->total ==
                tree_table_level(table, 8)->total);
    codec_close(&other);
    for (int byte = 0; byte <= 0xff; byte += 0x11) {
        memset(saved, byte, sizeof saved);
        assert_int_equal(codec_open(&other, codec_kernel(0), saved), CODEC_DAMAGED);
    }
}

static void the_example_of_two_words_in_the_manual_holds(void **state)
{
    (void)state;
    const struct pair_table *pair = &table->pair[0];
    const struct root leaves[] = {{leaf_index(&table->leaf, 0x0123456789abcdef), 32 - 32},
                                  {leaf_index(&table->leaf, 0xdeadbeef), 24 - 32}};
    assert_int_equal(leaves[0].spill, 1806391074395155489);
    assert_int_equal(leaves[1].spill, 250649105466778137);
    assert_int_equal(pair->carry_range[8], 480148694180712092);
    assert_int_equal(pair_row(pair, 32, 8)[24], 1000143074460096725);
    assert_int_equal(pair_row(pair, 32, 8)[25], 1956816719846484359);
    assert_int_equal(pair_join(pair, 32, leaves, memory).spill, 15780685167959425);
    assert_int_equal(load64(memory), 1943122431507201501);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_depth_takes_one_extra_bit_at_most),
        cmocka_unit_test(q_covers_every_sum_at_every_offset),
        cmocka_unit_test(every_branch_of_a_pair_has_room),
        cmocka_unit_test(every_branch_of_a_tensor_has_room),
        cmocka_unit_test(nodes_give_back_any_children),
        cmocka_unit_test(the_escape_has_room_for_every_rare_child),
        cmocka_unit_test(n_plus_one_bits_are_enough_to_get_the_bits_back),
        cmocka_unit_test(a_query_reads_three_words_a_level_at_most),
        cmocka_unit_test(the_example_of_two_words_in_the_manual_holds),
        cmocka_unit_test(a_saved_table_gives_the_same_code_and_a_bad_one_none),
    };
    return cmocka_run_group_tests(tests, open_codec, NULL);
}
