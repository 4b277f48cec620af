/* Every encoding on every kernel, against the oracle. */
#include "tests/support/oracle.h"

#include <stdlib.h>
#include <string.h>

#include "storage/codec/codec.h"
#include "storage/codec/layer.h"

#define PROBES 1500

static struct codec codec;

static int open_codec(void **state)
{
    (void)state;
    return codec_open(&codec, codec_kernel(0), NULL);
}

/* Gives the bits as runs or packed, by chance. */
static void fill_plain(struct plain *plain, const struct oracle *oracle)
{
    plain_clear(plain);
    if (random_below(2)) {
        uint8_t *bytes = oracle_pack(oracle, 0, oracle->length);
        size_t split = random_below(oracle->length);
        assert_true(plain_add_bits(plain, bytes, 0, split) &&
                    plain_add_bits(plain, bytes, split, oracle->length - split));
        free(bytes);
        return;
    }
    for (size_t at = 0, end = 0; at < oracle->length; at = end) {
        while (end < oracle->length && oracle->bits[end] == oracle->bits[at])
            end++;
        assert_true(plain_add_run(plain, oracle->bits[at], end - at));
    }
}

/* Exactly the room that the contract gives, so that the sanitizers see any read past it. */
static uint8_t *tight_copy(const uint8_t *bytes, size_t size)
{
    uint8_t *copy = calloc(size + (size <= BLOCK_SMALL_BYTES ? BLOCK_SLACK_BYTES : 0), 1);
    assert_non_null(copy);
    return memcpy(copy, bytes, size);
}

/* kind 0 and 1 select that bit, and 2 is rank. Small blocks get every value. */
static void check_queries(const struct block *block, const struct oracle *oracle, int kind)
{
    static struct probe probes[PROBES];
    static uint32_t asked[PROBES];
    size_t limit = kind == 2 ? oracle->length : count_of(!kind, oracle->length, oracle->ones);
    size_t count = min64(limit, PROBES);
    for (size_t i = 0; i < count; i++) {
        asked[i] = limit > PROBES ? edgy_below(limit) : i;
        probes[i] = (struct probe){block, asked[i], 0};
    }
    for (size_t done = 0, size = 1; done < count;
         done += size, size = min64(1 + random_below(200), count - done))
        assert_true(kind == 2 ? codec_rank(&codec, probes + done, size)
                              : codec_select(&codec, probes + done, size, !kind));
    for (size_t i = 0; i < count; i++)
        assert_int_equal(probes[i].value,
                         kind == 2 ? oracle->ranks[asked[i]] : oracle->positions[kind][asked[i]]);
}

static void check_encoding(const struct oracle *oracle, enum encoding_tag tag, uint32_t depth)
{
    struct plain plain = {0};
    struct block block;
    uint8_t *bytes;
    fill_plain(&plain, oracle);
    assert_int_equal(codec_encode_as(&codec, tag, depth, &plain, &block, &bytes), CODEC_OK);
    assert_int_equal(block.ones, oracle->ones);
    if (oracle->ones == 0 || oracle->ones == oracle->length) {
        assert_int_equal(block.tag, oracle->ones ? ENCODING_ONES : ENCODING_ZEROS);
        assert_int_equal(block.head_bytes + block.body_bytes, 0);
    } else {
        uint8_t *head = tight_copy(block.head, block.head_bytes);
        uint8_t *body = tight_copy(block.body, block.body_bytes);
        uint8_t *expected = oracle_pack(oracle, 0, oracle->length);
        block = (struct block){
            head,  body, block.head_bytes, block.body_bytes, block.bits, block.ones, tag,
            depth, {{0}}};
        assert_true(codec_check(&codec, &block));
        for (int kind = 0; kind <= 2; kind++)
            check_queries(&block, oracle, kind);
        assert_int_equal(codec_decode(&codec, &block, &plain), CODEC_OK);
        assert_true(plain_to_words(&plain));
        assert_int_equal(plain.bits, oracle->length);
        assert_int_equal(memcmp(plain.words, expected, (oracle->length + 7) / 8), 0);
        free(head), free(body), free(expected);
    }
    free(bytes);
    plain_free(&plain);
}

static void check_every_way(struct oracle *oracle)
{
    oracle_index(oracle);
    for (size_t i = 0; (codec.kernel = codec_kernel(i)); i++) {
        check_encoding(oracle, ENCODING_TREE, 1 + random_below(7));
        for (enum encoding_tag tag = ENCODING_TREE; tag < ENCODING_COUNT; tag++)
            check_encoding(oracle, tag, 8);
    }
    codec.kernel = codec_kernel(0);
    oracle_free(oracle);
}

static void check_all(enum pattern pattern, size_t length)
{
    struct oracle oracle = {0};
    oracle_append(&oracle, pattern, length);
    check_every_way(&oracle);
}

/* With all ones low or all high, a word is the first or the last of those with its counts. */
static void words_with_any_ones_in_each_quarter(void **state)
{
    (void)state;
    for (size_t part = 0; part < 4; part++) {
        struct oracle oracle = {0};
        oracle_append(&oracle, PATTERN_ZEROS, BLOCK_BITS_MAX);
        for (size_t word = 0; word < BLOCK_BITS_MAX / 64; word++) {
            size_t counts = part / 2 * (BLOCK_BITS_MAX / 64) + word;
            for (size_t at = 64 * word; at < 64 * (word + 1); at += 16, counts /= 17)
                memset(oracle.bits + at + part % 2 * (16 - counts % 17), 1, counts % 17);
        }
        check_every_way(&oracle);
    }
}

static void every_length_to_1100_at_every_position(void **state)
{
    (void)state;
    for (size_t length = 1; length <= 1100; length++) {
        check_all(PATTERN_RANDOM, length);
        check_all(length % PATTERNS, length);
    }
}

static void lengths_around_every_edge(void **state)
{
    (void)state;
    const size_t edges[] = {4096,      16384, 63 * 496,          127 * 496,
                            128 * 496, 65536, 3 * 65536 + 16384, 1 << 18};
    for (size_t i = 0; i < COUNT_OF(edges); i++)
        for (enum pattern pattern = PATTERN_RANDOM; pattern < PATTERNS; pattern++)
            check_all(pattern, edges[i] + (size_t[]){0, 1, -1, 64, -64}[(i + pattern) % 5]);
}

static void whole_blocks_of_every_pattern(void **state)
{
    (void)state;
    for (size_t round = 0; round < rounds_or(PATTERNS); round++)
        check_all(round % PATTERNS,
                  round % 4 == 3 ? BLOCK_BITS_MAX - random_below(3 << 20) : BLOCK_BITS_MAX);
}

enum {
    MAP_BLOCKS = 6
};

/* The block's bytes are tight copies, which the caller frees. */
static struct block encode_lines(const struct oracle *oracle, size_t start, size_t bits)
{
    struct plain plain = {0};
    struct block block;
    uint8_t *bytes, *packed = oracle_pack(oracle, start, bits);
    assert_true(plain_add_bits(&plain, packed, 0, bits));
    assert_int_equal(codec_encode_as(&codec, ENCODING_LINES, 8, &plain, &block, &bytes), CODEC_OK);
    block.head = tight_copy(block.head, block.head_bytes);
    block.body = tight_copy(block.body, block.body_bytes);
    assert_true(block.tag == ENCODING_LINES && codec_check(&codec, &block));
    free(bytes), free(packed);
    plain_free(&plain);
    return block;
}

static void check_ranks_in_map(const struct line_map *map, const struct oracle *oracle)
{
    static uint64_t asked[PROBES], values[PROBES];
    size_t count = random_below(random_below(2) ? 100 : PROBES);
    for (size_t i = 0; i < count; i++)
        asked[i] = random_below(2) ? random_below(map->end) : edgy_below(map->end);
    if (count > 0 && random_below(4) == 0)
        asked[random_below(count)] = map->end + (random_below(2) << 62);
    size_t in_map = 0;
    while (in_map < count && asked[in_map] < map->end &&
           map->blocks[asked[in_map] >> map->shift].block)
        in_map++;
    for (size_t kernel = 0; codec_kernel(kernel); kernel++) {
        memcpy(values, asked, sizeof values);
        assert_int_equal(codec_kernel(kernel)->lines->rank_many(map, values, count, values),
                         in_map);
        for (size_t i = 0; i < PROBES; i++)
            assert_int_equal(values[i], i < in_map ? oracle->ranks[asked[i]] : asked[i]);
    }
}

/* The ones of some blocks are spread evenly, and others have all of theirs in one half. */
static void ranks_across_blocks_of_lines_stop_where_the_map_does(void **state)
{
    (void)state;
    for (uint32_t shift = 10; shift <= 22; shift += 6) {
        size_t bits = (size_t)1 << shift;
        struct oracle oracle = {0};
        struct block blocks[MAP_BLOCKS];
        struct lined_block lined[MAP_BLOCKS];
        for (size_t i = 0; i < MAP_BLOCKS; i++) {
            oracle_append(&oracle, i == 1 ? PATTERN_ZEROS : PATTERN_RANDOM, bits / 2);
            oracle_append(&oracle, i == 4 ? PATTERN_NEARLY_FULL : PATTERN_RANDOM, bits / 2);
        }
        oracle_index(&oracle);
        struct line_map map = {lined, oracle.length - random_below(bits / 2), shift};
        for (size_t i = 0; i < MAP_BLOCKS; i++) {
            blocks[i] = encode_lines(&oracle, i * bits, min64(bits, map.end - i * bits));
            lined[i] = codec.kernel->lines->describe(&blocks[i], oracle.ranks[i * bits]);
        }
        for (size_t round = 0; round < 400; round++) {
            if (round == 300)
                lined[2] = (struct lined_block){0};
            check_ranks_in_map(&map, &oracle);
        }
        for (size_t i = 0; i < MAP_BLOCKS; i++)
            free((void *)blocks[i].head), free((void *)blocks[i].body);
        oracle_free(&oracle);
    }
}

static struct block chosen(enum policy policy, const struct oracle *oracle)
{
    struct plain plain = {0};
    struct block block;
    uint8_t *bytes;
    fill_plain(&plain, oracle);
    assert_int_equal(codec_encode(&codec, policy, 8, &plain, &block, &bytes), CODEC_OK);
    free(bytes);
    plain_free(&plain);
    return block;
}

static void each_kind_of_data_gets_its_encoding(void **state)
{
    (void)state;
    const struct {
        enum pattern pattern;
        uint8_t smallest, fast;
    } cases[] = {
        {PATTERN_RANDOM, ENCODING_TREE, ENCODING_LINES},
        {PATTERN_SKEWED, ENCODING_ENTROPY, ENCODING_LINES},
        {PATTERN_SPARSE, ENCODING_SPARSE_ONES, ENCODING_SPARSE_ONES},
        {PATTERN_NEARLY_FULL, ENCODING_SPARSE_ZEROS, ENCODING_SPARSE_ZEROS},
        {PATTERN_RUNS, ENCODING_RUNS,
         ENCODING_LINES}, /* These runs are too short to save enough. */
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct oracle oracle = {0};
        random_restart(7);
        oracle_append(&oracle, cases[i].pattern, BLOCK_BITS_MAX);
        struct block tree = chosen(POLICY_TREES, &oracle);
        struct block smallest = chosen(POLICY_SMALLEST, &oracle);
        assert_int_equal(tree.tag, ENCODING_TREE);
        assert_int_equal(tree.head_bytes + tree.body_bytes, BLOCK_BITS_MAX / 8);
        assert_int_equal(smallest.tag, cases[i].smallest);
        assert_true(smallest.head_bytes + smallest.body_bytes <= BLOCK_BITS_MAX / 8);
        assert_int_equal(chosen(POLICY_FAST, &oracle).tag, cases[i].fast);
        oracle_free(&oracle);
    }
}

/* After FNV-1a. */
static void add_to_digest(uint64_t *digest, const uint8_t *bytes, size_t size)
{
    for (size_t i = 0; i < size; i++)
        *digest = (*digest ^ bytes[i]) * 0x100000001b3 + 1;
}

/* These bytes are on users' disks, so they are the same on every machine and in every version. */
static void the_encoded_bytes_never_change(void **state)
{
    (void)state;
    static const uint64_t expected[ENCODING_COUNT] = {0,
                                                      0,
                                                      0xb209463f47a4edf8,
                                                      0xf4d7217069cf499,
                                                      0x59709a2fe78273b5,
                                                      0x17490c63340fb454,
                                                      0x918e1ccb59e4a19b,
                                                      0x2db43f85ab666e93};
    uint64_t digests[ENCODING_COUNT] = {0};
    random_restart(2026);
    for (enum pattern pattern = PATTERN_RANDOM; pattern < PATTERNS; pattern++) {
        struct oracle oracle = {0};
        struct plain plain = {0};
        oracle_append(&oracle, pattern, pattern % 2 ? BLOCK_BITS_MAX - 12345 : BLOCK_BITS_MAX);
        for (enum encoding_tag tag = ENCODING_TREE; tag < ENCODING_COUNT; tag++) {
            struct block block;
            uint8_t *bytes;
            fill_plain(&plain, &oracle);
            assert_int_equal(codec_encode_as(&codec, tag, 8, &plain, &block, &bytes), CODEC_OK);
            add_to_digest(&digests[tag], bytes, block.head_bytes + block.body_bytes);
            free(bytes);
        }
        plain_free(&plain);
        oracle_free(&oracle);
    }
    for (enum encoding_tag tag = ENCODING_TREE; tag < ENCODING_COUNT; tag++)
        assert_int_equal(digests[tag], expected[tag]);
}

enum {
    LIST_MAX = 5000
};

/* Positions of many counts and distances, the same in each run. Returns 0 after the last list. */
static uint32_t make_list(uint32_t number, uint64_t positions[LIST_MAX])
{
    static const uint32_t counts[] = {1, 2, 70, 1500, LIST_MAX};
    uint32_t gap_width = number / COUNT_OF(counts) * 7;
    if (gap_width > 49)
        return 0;
    uint32_t count = counts[number % COUNT_OF(counts)];
    random_restart(2026 + number);
    for (uint64_t i = 0, next = 0; i < count; i++) {
        positions[i] = next + random_below(UINT64_C(1) << gap_width);
        next = positions[i] + 1;
    }
    return count;
}

static void the_bytes_of_stretches_never_change(void **state)
{
    (void)state;
    static uint64_t positions[LIST_MAX];
    for (size_t kernel = 0; codec_kernel(kernel); kernel++) {
        const struct stretch_functions *functions = codec_kernel(kernel)->stretch;
        uint64_t digest = 0;
        for (uint32_t number = 0, count; (count = make_list(number, positions)) > 0; number++) {
            uint32_t size = functions->measure(positions, count);
            uint8_t *bytes = calloc(1, size + BLOCK_SLACK_BYTES);
            struct stretch stretch;
            functions->encode(positions, count, 0, bytes);
            assert_true(functions->open(&stretch, bytes, size, count));
            for (uint32_t i = 0; i < count; i++)
                assert_int_equal(functions->select(&stretch, i, false), positions[i]);
            add_to_digest(&digest, bytes, size);
            free(bytes);
        }
        assert_int_equal(digest, 0x361ef27b6b77d7ca);
    }
}

static void the_bytes_of_layers_never_change(void **state)
{
    (void)state;
    static uint64_t positions[LIST_MAX];
    static struct flip flips[LIST_MAX];
    uint64_t digest = 0;
    for (uint32_t number = 0, count; (count = make_list(number, positions)) > 0; number++) {
        /* Below the layer, only the bits that it clears are ones. */
        for (uint32_t i = 0, ones = 0; i < count; i++) {
            flips[i] = (struct flip){positions[i], ones, random_below(2) == 1};
            ones += flips[i].bit;
        }
        size_t size = layer_measure(flips, count);
        uint8_t *bytes = malloc(size);
        struct layer layer;
        layer_encode(flips, count, bytes);
        assert_true(layer_open(&layer, bytes, size, count) && layer_verify(&layer));
        for (uint32_t i = 0; i < count; i++)
            assert_int_equal(layer_find(&layer, positions[i]), i);
        add_to_digest(&digest, bytes, size);
        free(bytes);
    }
    assert_int_equal(digest, 0xeb58551ce7f216f0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_length_to_1100_at_every_position),
        cmocka_unit_test(lengths_around_every_edge),
        cmocka_unit_test(whole_blocks_of_every_pattern),
        cmocka_unit_test(words_with_any_ones_in_each_quarter),
        cmocka_unit_test(ranks_across_blocks_of_lines_stop_where_the_map_does),
        cmocka_unit_test(each_kind_of_data_gets_its_encoding),
        cmocka_unit_test(the_encoded_bytes_never_change),
        cmocka_unit_test(the_bytes_of_stretches_never_change),
        cmocka_unit_test(the_bytes_of_layers_never_change),
    };
    return cmocka_run_group_tests(tests, open_codec, NULL);
}
