/* What writes and queries mean, on a real LMDB. */
#include "tests/support/model.h"

#include <stdlib.h>

#include "storage/edit/layout.h"

#define BLOCK (1 << 18)

static const struct upload_request appending = {.append = true};

static struct upload_request any_build(void)
{
    struct upload_request request = {.layout.fast = random_below(3) == 0};
    request.layout.depth = request.layout.fast || random_below(2) ? 0 : 1 + random_below(7);
    request.expect = (uint64_t[]){0, 0, 1, 1 << 26}[random_below(4)];
    return request;
}

static void every_length_to_1100_answers_every_query(void **state)
{
    struct fixture *fixture = *state;
    for (size_t length = 0; length <= 1100; length++) {
        struct oracle oracle = {0};
        oracle_append(&oracle, length % 2 ? PATTERN_RANDOM : length / 2 % PATTERNS, length);
        assert_int_equal(fixture_upload(fixture, "v", any_build(), &oracle, 0), FAULT_NONE);
        assert_true(fixture_agrees(fixture, "v", &oracle, SIZE_MAX));
        oracle_free(&oracle);
    }
}

static void lengths_at_the_edges_of_blocks_and_nodes(void **state)
{
    struct fixture *fixture = *state;
    const size_t lengths[] = {0,         BLOCK - 1,  BLOCK,          BLOCK + 1,
                              2 * BLOCK, 64 * BLOCK, 65 * BLOCK + 63};
    for (size_t i = 0; i < COUNT_OF(lengths); i++) {
        for (enum pattern pattern = 0; pattern <= PATTERN_RANDOM; pattern++) {
            struct oracle oracle = {0};
            oracle_append(&oracle, pattern, lengths[i]);
            struct upload_request request = {.layout.fast = i % 2, .expect = 1};
            uint8_t *bytes = oracle_pack(&oracle, 0, lengths[i]);
            struct chunk chunk = {lengths[i], CHUNK_BITS, bytes, (lengths[i] + 7) / 8, 0};
            assert_int_equal(fixture_chunk(fixture, "v", request, true, chunk), FAULT_NONE);
            assert_true(fixture_agrees(fixture, "v", &oracle, 3000));
            assert_int_equal(fixture_ask(fixture, "v", QUERY_RANK, lengths[i]), oracle.ones);
            free(bytes);
            oracle_free(&oracle);
        }
    }
    fixture_check_no_garbage(fixture);
}

static void check_export(struct fixture *fixture, const char *name, const struct oracle *oracle)
{
    struct command command = {.kind = COMMAND_EXPORT, .name = bytes_of_text(name)};
    uint8_t *bits = calloc(oracle->length + 1, 1);
    size_t at = 0;
    for (bool more = true; more; command.kind = COMMAND_NEXT) {
        struct read read = {.command = &command};
        assert_true(fixture_read(fixture, &read));
        struct chunk chunk = read.result.export_chunk;
        assert_true(chunk_check(&chunk, &fixture->fault));
        assert_true(chunk.length <= oracle->length - at);
        const uint64_t *edges = chunk.data;
        for (size_t i = 0; chunk.form == CHUNK_RUNS && i < chunk.data_bytes / 8; i += 2)
            memset(bits + at + edges[i], 1, edges[i + 1] - edges[i]);
        for (size_t i = 0; chunk.form == CHUNK_BITS && i < chunk.length; i++)
            bits[at + i] = ((const uint8_t *)chunk.data)[i / 8] >> i % 8 & 1;
        at += chunk.length;
        more = read.result.more;
        store_read_end(&read);
    }
    assert_null(fixture->download);
    assert_int_equal(at, oracle->length);
    assert_int_equal(memcmp(bits, oracle->bits, at), 0);
    free(bits);
}

static size_t any_size(void)
{
    return random_below(4) ? edgy_below((size_t)1 << random_below(21)) : BLOCK * random_below(4);
}

static void change_some(struct fixture *fixture, const char *name, struct oracle *oracle)
{
    bool bit = oracle->length == 0 || random_below(2);
    size_t limit = oracle->length +
                   (bit && (oracle->length == 0 || random_below(3) == 0) ? 1 + any_size() : 0);
    uint64_t positions[3000];
    size_t count = random_below(2) ? random_below(4) : random_below(COUNT_OF(positions));
    for (size_t i = 0; i < count; i++) {
        positions[i] = edgy_below(limit);
        if (positions[i] >= oracle->length)
            oracle_append(oracle, PATTERN_ZEROS, positions[i] + 1 - oracle->length);
        oracle->bits[positions[i]] = bit;
    }
    assert_int_equal(fixture_change(fixture, name, bit, positions, count), FAULT_NONE);
}

static struct oracle combined(enum combine_operator op, const struct oracle *a,
                              const struct oracle *b)
{
    static const uint8_t truth[][2][2] = {[COMBINE_AND] = {{0, 0}, {0, 1}},
                                          [COMBINE_OR] = {{0, 1}, {1, 1}},
                                          [COMBINE_XOR] = {{0, 1}, {1, 0}},
                                          [COMBINE_AND_NOT] = {{0, 0}, {1, 0}}};
    struct oracle result = {0};
    oracle_append(&result, PATTERN_ZEROS, a->length > b->length ? a->length : b->length);
    for (size_t i = 0; i < result.length; i++)
        result.bits[i] = truth[op][i < a->length && a->bits[i]][i < b->length && b->bits[i]];
    return result;
}

static const char *const names[] = {"a", "b", "ü c", "d"};

static void write_something(struct fixture *fixture, struct oracle *oracles, size_t v)
{
    struct oracle *oracle = &oracles[v];
    size_t other = random_below(COUNT_OF(names));
    size_t choice =
        oracle->bits && oracles[other].bits && oracle->length < 3000000 ? random_below(12) : 0;
    if (choice == 0) {
        oracle_free(oracle);
        for (size_t parts = 1 + random_below(4); parts > 0; parts--)
            oracle_append(oracle, random_below(PATTERNS), any_size());
        assert_int_equal(fixture_upload(fixture, names[v], any_build(), oracle, 0), FAULT_NONE);
    } else if (choice <= 5) {
        struct upload_request request = {
            .append = true, .has_at = random_below(2), .at = oracle->length};
        oracle_append(oracle, random_below(PATTERNS), any_size());
        assert_int_equal(fixture_upload(fixture, names[v], request, oracle, request.at),
                         FAULT_NONE);
    } else if (choice <= 8) {
        change_some(fixture, names[v], oracle);
    } else if (choice <= 10) {
        enum combine_operator op = (enum combine_operator)random_below(4);
        size_t first = random_below(2) ? v : other;
        struct oracle result = combined(op, &oracles[first], &oracles[v + other - first]);
        assert_int_equal(
            fixture_combine(fixture, op, names[v], names[first], names[v + other - first]),
            FAULT_NONE);
        oracle_free(oracle);
        *oracle = result;
    } else if (other != v) {
        assert_int_equal(fixture_rename(fixture, names[other], names[v], false), FAULT_EXISTS);
        assert_int_equal(fixture_rename(fixture, names[other], names[v], true), FAULT_NONE);
        assert_int_equal(fixture_delete(fixture, names[other]), FAULT_NOT_FOUND);
        oracle_free(oracle);
        *oracle = oracles[other];
        oracles[other] = (struct oracle){0};
    }
}

static void any_series_of_writes_agrees_with_the_oracle(void **state)
{
    struct fixture *fixture = *state;
    struct oracle oracles[COUNT_OF(names)] = {{0}};
    uint64_t blocks[ENCODING_COUNT] = {0};
    for (size_t round = 0; round < rounds_or(400); round++) {
        size_t v = random_below(COUNT_OF(names));
        write_something(fixture, oracles, v);
        if (random_below(50) == 0) {
            fixture->smallest_steps = !fixture->smallest_steps;
            fixture_reopen(fixture);
        }
        assert_true(fixture_agrees(fixture, names[v], &oracles[v], 700));
        check_export(fixture, names[v], &oracles[v]);
        struct vector_stat survey = fixture_survey(fixture, names[v]);
        for (size_t tag = 0; tag < ENCODING_COUNT; tag++)
            blocks[tag] += survey.encodings[tag].blocks;
    }
    fixture_check_no_garbage(fixture);
    for (size_t tag = 0; tag < ENCODING_COUNT; tag++)
        assert_true(blocks[tag] > 0);
    for (size_t v = 0; v < COUNT_OF(names); v++)
        oracle_free(&oracles[v]);
}

/* In eight uploads, whose runs and gaps have any size. */
static struct model build_runs(struct fixture *fixture, const char *name)
{
    struct model model = {.exists = true};
    struct upload_request request = {.layout.fast = random_below(2), .expect = random_below(2)};
    for (size_t part = 0; part < 8; part++, request = appending) {
        uint64_t start = model.length;
        uint64_t edges[10];
        uint64_t at = 0;
        for (size_t i = 0; i < COUNT_OF(edges); i++)
            edges[i] = at += 1 + edgy_below(UINT64_C(1) << random_below(55));
        for (size_t i = 0; i < COUNT_OF(edges); i += 2)
            model_add_run(&model, start + edges[i], start + edges[i + 1]);
        at += random_below(2) * random_below(1 << 30);
        assert_int_equal(fixture_runs(fixture, name, request, at, edges, COUNT_OF(edges)),
                         FAULT_NONE);
        model.length = start + at;
    }
    return model;
}

static void huge_vectors_cost_by_their_runs(void **state)
{
    struct fixture *fixture = *state;
    for (size_t round = 0; round < 5; round++) {
        struct model a = build_runs(fixture, "a");
        struct model b = build_runs(fixture, "b");
        model_check(fixture, "a", &a);
        assert_true(fixture_survey(fixture, "a").stored_bytes < 40000);

        /* (a and b) or (a andnot b), and then xor b twice, is a again. */
        assert_int_equal(fixture_combine(fixture, COMBINE_AND, "c", "a", "b"), FAULT_NONE);
        assert_int_equal(fixture_combine(fixture, COMBINE_AND_NOT, "a", "a", "b"), FAULT_NONE);
        assert_int_equal(fixture_combine(fixture, COMBINE_OR, "c", "c", "a"), FAULT_NONE);
        assert_int_equal(fixture_combine(fixture, COMBINE_XOR, "c", "c", "b"), FAULT_NONE);
        assert_int_equal(fixture_combine(fixture, COMBINE_XOR, "c", "b", "c"), FAULT_NONE);
        a.length = max64(a.length, b.length);
        model_check(fixture, "c", &a);
        fixture_check_no_garbage(fixture);
        assert_int_equal(fixture_delete(fixture, "a"), FAULT_NONE);
        assert_int_equal(fixture_delete(fixture, "b"), FAULT_NONE);
        assert_int_equal(fixture_delete(fixture, "c"), FAULT_NONE);
        model_free(&a);
        model_free(&b);
    }
}

static void the_greatest_length_works_and_no_greater(void **state)
{
    struct fixture *fixture = *state;
    const uint64_t most = VECTOR_LENGTH_MAX;
    assert_int_equal(fixture_runs(fixture, "v", (struct upload_request){0}, most + 1, NULL, 0),
                     FAULT_RANGE);
    assert_int_equal(fixture_runs(fixture, "v", (struct upload_request){.expect = 1}, most,
                                  (uint64_t[]){0, most}, 2),
                     FAULT_NONE);
    assert_int_equal(fixture_runs(fixture, "v", appending, 1, NULL, 0), FAULT_RANGE);
    assert_int_equal(fixture_change(fixture, "v", true, (uint64_t[]){most}, 1), FAULT_RANGE);
    assert_int_equal(fixture_change(fixture, "v", true, (uint64_t[]){UINT64_MAX}, 1), FAULT_RANGE);
    assert_int_equal(fixture_change(fixture, "v", false, (uint64_t[]){most - 1, 5, 5}, 3),
                     FAULT_NONE);
    assert_int_equal(fixture_ask(fixture, "v", QUERY_RANK, most), most - 2);
    assert_int_equal(fixture_ask(fixture, "v", QUERY_SELECT_ZEROS, 1), most - 1);
    assert_int_equal(fixture_ask(fixture, "v", QUERY_NEXT, most - 1), QUERY_NONE);
    for (enum query_kind kind = 0; kind < QUERY_KINDS; kind++)
        assert_false(fixture_query(fixture, "v", kind, (uint64_t[]){0, UINT64_MAX}, 2));
    assert_true(fixture_survey(fixture, "v").stored_bytes < 4096);
}

static void blocks_have_n_to_the_delta_bits(void **state)
{
    (void)state;
    const struct {
        struct layout layout;
        uint64_t n;
        uint32_t block_shift, depth;
    } cases[] = {
        {{0}, 0, 18, 6},
        {{0}, 1 << 24, 18, 6},
        {{0}, 70000000, 20, 7},
        {{0}, UINT64_C(1) << 32, 22, 8},
        {{.delta = 0.5}, UINT64_C(1) << 40, 20, 7},
        {{.delta = 1}, 1 << 22, 22, 8},
        {{.depth = 3}, UINT64_C(1) << 32, 22, 3},
        {{.depth = 8}, 100, 22, 8},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct vector vector;
        layout_apply(&cases[i].layout, cases[i].n, &vector);
        assert_int_equal(vector_block_shift(&vector), cases[i].block_shift);
        assert_int_equal(vector.tree_depth, cases[i].depth);
    }
}

/* Counts the bytes that LMDB is given, which is what the time follows. */
static void appends_cost_by_their_size_and_not_the_blocks(void **state)
{
    struct fixture *fixture = *state;
    const size_t size = 4099;
    const size_t appends = 1100;
    struct oracle oracle = {0};
    oracle_append(&oracle, PATTERN_RANDOM, 2 << 20);
    assert_int_equal(fixture_upload(fixture, "v",
                                    (struct upload_request){.expect = UINT64_C(1) << 40}, &oracle,
                                    0),
                     FAULT_NONE);
    uint64_t written_bytes = 0;
    fixture_lengthen_passes(fixture);
    for (size_t i = 0; i < appends; i++) {
        oracle_append(&oracle, PATTERN_RANDOM, size);
        uint8_t *bytes = oracle_pack(&oracle, oracle.length - size, size);
        struct chunk chunk = {size, CHUNK_BITS, bytes, (size + 7) / 8, 0};
        size_t commits = fixture->commits;
        assert_int_equal(fixture_chunk(fixture, "v", appending, false, chunk), FAULT_NONE);
        assert_int_equal(fixture->commits, commits + 1);
        written_bytes += fixture->store->scheduler.context.txn.written_bytes;
        free(bytes);
    }
    /* A block is 1,000 times an append. */
    assert_in_range(written_bytes / appends, size / 8, 30 * size / 8 - 1);
    assert_true(fixture_agrees(fixture, "v", &oracle, 5000));
    oracle_free(&oracle);
}

static void dense_blocks_fill_their_pages(void **state)
{
    struct fixture *fixture = *state;
    const size_t size = 32 << 20;
    uint64_t *words = malloc(size);
    for (size_t i = 0; i < size / 8; i++)
        words[i] = random_word();
    for (size_t fast = 0; fast < 2; fast++) {
        uint64_t before = fixture_usage(fixture).used_bytes;
        assert_int_equal(fixture_chunk(fixture, fast ? "fast" : "succinct",
                                       (struct upload_request){.layout.fast = fast}, false,
                                       (struct chunk){8 * size, CHUNK_BITS, words, size, 0}),
                         FAULT_NONE);
        assert_in_range(fixture_usage(fixture).used_bytes - before, size,
                        size * (fast ? 1.036 : 1.0005));
    }
    free(words);
}

static void bad_writes_change_nothing(void **state)
{
    struct fixture *fixture = *state;
    const struct upload_request plain = {0};
    assert_int_equal(fixture_runs(fixture, "v", plain, 10, (uint64_t[]){2, 5}, 2), FAULT_NONE);
    assert_int_equal(fixture_runs(fixture, "v", plain, 10, NULL, 0), FAULT_EXISTS);
    assert_int_equal(fixture_runs(fixture, "w", appending, 10, NULL, 0), FAULT_NOT_FOUND);
    assert_int_equal(fixture_runs(fixture, "v",
                                  (struct upload_request){.append = true, .has_at = true, .at = 9},
                                  1, NULL, 0),
                     FAULT_CONFLICT);
    assert_int_equal(fixture_runs(fixture, "v", appending, 10, (uint64_t[]){5, 2}, 2),
                     FAULT_INVALID);
    assert_int_equal(fixture_runs(fixture, "v", appending, 10, (uint64_t[]){5}, 1), FAULT_INVALID);
    assert_int_equal(fixture_runs(fixture, "v", appending, 10, (uint64_t[]){5, 11}, 2),
                     FAULT_RANGE);
    assert_int_equal(
        fixture_runs(fixture, "w", (struct upload_request){.layout.depth = 9}, 1, NULL, 0),
        FAULT_INVALID);
    assert_int_equal(
        fixture_runs(fixture, "w", (struct upload_request){.layout.delta = 1.5}, 1, NULL, 0),
        FAULT_INVALID);
    assert_int_equal(fixture_change(fixture, "v", false, (uint64_t[]){2, 10}, 2), FAULT_RANGE);
    assert_int_equal(fixture_combine(fixture, COMBINE_OR, "v", "v", "w"), FAULT_NOT_FOUND);
    assert_int_equal(fixture_ask(fixture, "v", QUERY_RANK, 10), 3);
    assert_int_equal(fixture_usage(fixture).vectors, 1);
}

static void names_are_printable_utf8(void **state)
{
    (void)state;
    const char *const bad[] = {"",         "a\n",      "\x7f",         "\xc2\x85",         "\xff",
                               "\xc0\xaf", "\xe2\x82", "\xed\xa0\x80", "\xf4\x90\x80\x80", "\x80"};
    uint8_t longest[NAME_BYTES_MAX + 1];
    struct name name;
    struct fault fault;
    for (size_t i = 0; i < COUNT_OF(bad); i++)
        assert_false(name_set(&name, bytes_of_text(bad[i]), &fault));
    memset(longest, 'x', sizeof longest);
    assert_false(name_set(&name, (struct bytes){(const uint8_t *)"a\0b", 3}, &fault) ||
                 name_set(&name, (struct bytes){longest, sizeof longest}, &fault));
    assert_true(name_set(&name, (struct bytes){longest, NAME_BYTES_MAX}, &fault) &&
                name_set(&name, bytes_of_text("é€😀 /"), &fault));
}

static void chunks_of_many_slices_are_set_aside_whole(void **state)
{
    struct fixture *fixture = *state;
    struct oracle oracle = {0};
    assert_int_equal(fixture_runs(fixture, "v", (struct upload_request){0}, 0, NULL, 0),
                     FAULT_NONE);
    for (size_t round = 0; round < 8; round++) {
        size_t from = oracle.length;
        oracle_append(&oracle, PATTERN_RANDOM, 3000000);
        assert_int_equal(fixture_upload(fixture, "v", appending, &oracle, from), FAULT_NONE);
    }
    check_export(fixture, "v", &oracle);
    oracle_free(&oracle);
}

static void a_million_positions_are_set_in_any_order(void **state)
{
    struct fixture *fixture = *state;
    uint64_t *positions = malloc(COMMAND_VALUES_MAX * sizeof *positions);
    for (size_t shape = 0; shape < 4; shape++) {
        struct oracle oracle = {0};
        oracle_append(&oracle, PATTERN_ZEROS, 1 << 23);
        assert_int_equal(fixture_upload(fixture, "v", (struct upload_request){0}, &oracle, 0),
                         FAULT_NONE);
        for (size_t i = 0; i < COMMAND_VALUES_MAX; i++) {
            const uint64_t shapes[] = {random_below(1 << 23), 7 * i, 7 * (COMMAND_VALUES_MAX - i),
                                       UINT64_C(1) << random_below(23)};
            positions[i] = shapes[shape];
            oracle.bits[positions[i]] = 1;
        }
        assert_int_equal(fixture_change(fixture, "v", true, positions, COMMAND_VALUES_MAX),
                         FAULT_NONE);
        check_export(fixture, "v", &oracle);
        oracle_free(&oracle);
    }
    free(positions);
}

static void a_read_that_pauses_keeps_its_snapshot(void **state)
{
    struct fixture *fixture = *state;
    struct oracle before = {0};
    struct oracle after = {0};
    uint64_t values[1000];
    oracle_append(&before, PATTERN_RANDOM, 8 * BLOCK);
    oracle_index(&before);
    assert_int_equal(fixture_upload(fixture, "v", any_build(), &before, 0), FAULT_NONE);
    for (size_t i = 0; i < COUNT_OF(values); i++)
        values[i] = 2000 * i;
    struct command command = {COMMAND_QUERY, bytes_of_text("v"),
                              .query = {QUERY_RANK, values, COUNT_OF(values)}};
    struct read read = {.command = &command, .answers = values};
    size_t steps = 0;
    for (; store_read(fixture->reader, &read, (struct pace){0, true}) == READ_PAUSED; steps++) {
        oracle_free(&after);
        oracle_append(&after, PATTERN_RANDOM, 1000);
        assert_int_equal(fixture_upload(fixture, "v", any_build(), &after, 0), FAULT_NONE);
        assert_true(fixture_agrees(fixture, "v", &after, 10));
    }
    assert_true(steps > 3 && read.fault.kind == FAULT_NONE);
    for (size_t i = 0; i < COUNT_OF(values); i++)
        assert_int_equal(values[i], before.ranks[2000 * i]);
    store_read_end(&read);
    oracle_free(&before);
    oracle_free(&after);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        STORE_TEST(every_length_to_1100_answers_every_query),
        STORE_TEST(lengths_at_the_edges_of_blocks_and_nodes),
        STORE_TEST(any_series_of_writes_agrees_with_the_oracle),
        STORE_TEST(huge_vectors_cost_by_their_runs),
        STORE_TEST(the_greatest_length_works_and_no_greater),
        cmocka_unit_test(blocks_have_n_to_the_delta_bits),
        STORE_TEST(appends_cost_by_their_size_and_not_the_blocks),
        STORE_TEST(dense_blocks_fill_their_pages),
        STORE_TEST(bad_writes_change_nothing),
        cmocka_unit_test(names_are_printable_utf8),
        STORE_TEST(chunks_of_many_slices_are_set_aside_whole),
        STORE_TEST(a_million_positions_are_set_in_any_order),
        STORE_TEST(a_read_that_pauses_keeps_its_snapshot),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
