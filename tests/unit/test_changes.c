/* What small writes, expressions and sparse vectors cost, and what happens at their limits. */
#include "tests/support/model.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

static uint64_t *random_positions(size_t count, uint32_t log_length)
{
    uint64_t *positions = calloc(count, sizeof *positions);
    for (size_t i = 0; i < count; i++)
        positions[i] = random_below(UINT64_C(1) << log_length);
    return positions;
}

static struct model build_scattered(struct fixture *fixture, const char *name, size_t count,
                                    uint32_t log_length)
{
    uint64_t *positions = random_positions(count, log_length);
    struct model model = model_of_positions(positions, count, false);
    model.length = UINT64_C(1) << log_length;
    assert_int_equal(model_upload(fixture, name, (struct upload_request){0}, &model), FAULT_NONE);
    free(positions);
    return model;
}

static void build_dense(struct fixture *fixture, const char *name, size_t bits)
{
    uint64_t *words = random_positions(bits / 64, 63);
    assert_int_equal(fixture_chunk(fixture, name, (struct upload_request){0}, true,
                                   (struct chunk){bits, CHUNK_BITS, words, bits / 8, 0}),
                     FAULT_NONE);
    free(words);
}

static struct vector vector_of(struct fixture *fixture, const char *name)
{
    struct name checked = name_of(name);
    struct vector vector;
    assert_true(catalogue_get(fixture_snapshot(fixture), &checked, 0, &vector, &fixture->fault));
    return vector;
}

static uint64_t last_written_bytes(const struct fixture *fixture)
{
    return fixture->store->scheduler.context.txn.written_bytes;
}

static void small_sets_cost_by_their_size_and_not_the_blocks(void **state)
{
    struct fixture *fixture = *state;
    const size_t sets = 300;
    uint64_t written_bytes = 0;
    build_dense(fixture, "v", 1 << 28);
    fixture_lengthen_passes(fixture);
    for (size_t i = 0; i < sets; i++) {
        uint64_t *positions = random_positions(100, 28);
        size_t commits = fixture->commits;
        assert_int_equal(fixture_change(fixture, "v", true, positions, 100), FAULT_NONE);
        assert_int_equal(fixture->commits, commits + 1);
        written_bytes += last_written_bytes(fixture);
        free(positions);
    }
    assert_in_range(written_bytes / sets, 500, 12000); /* The blocks that one touches have 25 MB. */
}

static void setting_what_is_set_commits_nothing(void **state)
{
    struct fixture *fixture = *state;
    for (size_t bits = 64; bits <= 1 << 20; bits <<= 7) {
        build_dense(fixture, "v", bits);
        assert_int_equal(fixture_change(fixture, "v", true, (uint64_t[]){5, 40}, 2), FAULT_NONE);
        size_t commits = fixture->commits;
        assert_int_equal(fixture_change(fixture, "v", true, (uint64_t[]){40, 5, 5}, 3), FAULT_NONE);
        assert_int_equal(fixture->commits, commits);
    }
}

static void layers_are_folded_by_themselves_once_that_pays(void **state)
{
    struct fixture *fixture = *state;
    build_dense(fixture, "v", 1 << 22);
    uint64_t fresh_bytes = fixture_survey(fixture, "v").stored_bytes;
    uint64_t most_flips = 0;
    for (size_t i = 0; i < 100; i++) {
        uint64_t *positions = random_positions(1000, 22);
        assert_int_equal(fixture_change(fixture, "v", i % 2, positions, 1000), FAULT_NONE);
        while (store_pass_due_ns(fixture->store) < clock_now_ns() + SECOND_NS)
            store_pass(fixture->store, &(struct write_list){0});
        most_flips = max64(most_flips, fixture_survey(fixture, "v").pending_flips);
        free(positions);
    }
    assert_in_range(most_flips, 4096, 8191);
    assert_int_equal(fixture_write(fixture, (struct command){.kind = COMMAND_COMPACT}), FAULT_NONE);
    assert_in_range(fixture_survey(fixture, "v").stored_bytes, fresh_bytes - 500,
                    fresh_bytes + 500);
}

static void a_change_folds_the_layers_itself_when_they_are_too_many(void **state)
{
    struct fixture *fixture = *state;
    const size_t count = 1 << 16;
    struct model model = build_scattered(fixture, "v", 600000, 34);
    uint32_t most_layers = 0;
    fixture_hold_folds(fixture);
    while (vector_of(fixture, "v").pending.layer_count >= most_layers || most_layers < LAYERS_MAX) {
        most_layers = vector_of(fixture, "v").pending.layer_count;
        uint64_t *positions = random_positions(count, 34);
        struct model added = model_of_positions(positions, count, false);
        assert_int_equal(fixture_change(fixture, "v", true, positions, count), FAULT_NONE);
        model_apply(&model, TERM_OR, &added);
        model_free(&added);
        free(positions);
    }
    assert_int_equal(vector_of(fixture, "v").pending.layer_count, 1);
    model_check(fixture, "v", &model);
    fixture_check_no_garbage(fixture);
    model_free(&model);
}

static const struct loaded *loaded_at(struct fixture *fixture, const char *name, uint64_t position)
{
    struct view *view;
    fixture_snapshot(fixture);
    assert_true(reader_view(fixture->reader, bytes_of_text(name), (struct lookup){0}, &view,
                            &fixture->fault));
    return view_find(view, position, false, &fixture->fault)->loaded;
}

static void a_commit_costs_readers_only_the_blocks_that_it_changes(void **state)
{
    struct fixture *fixture = *state;
    const uint64_t last = (1 << 25) - 1;
    build_dense(fixture, "v", last + 1);
    build_dense(fixture, "w", 1 << 20);
    uint64_t before = fixture_ask(fixture, "v", QUERY_RANK, last);
    fixture_ask(fixture, "v", QUERY_RANK, 5);
    fixture_ask(fixture, "w", QUERY_RANK, 5);

    struct change flip = {
        .name = bytes_of_text("v"), .op = CHANGE_FLIP, .positions = (uint64_t[]){5}, .count = 1};
    bool was_set = fixture_ask(fixture, "v", QUERY_GET, 5);
    assert_int_equal(
        fixture_write(fixture, (struct command){COMMAND_CHANGE, .changes = {&flip, 1}}),
        FAULT_NONE);
    assert_non_null(loaded_at(fixture, "v", 5));
    fixture_fold_a_block(fixture, "v");
    assert_int_equal(
        fixture_runs(fixture, "v", (struct upload_request){.append = true}, 1 << 19, NULL, 0),
        FAULT_NONE);
    assert_null(loaded_at(fixture, "v", 5));
    assert_true(loaded_at(fixture, "v", last) && loaded_at(fixture, "w", 5));
    assert_int_equal(fixture_ask(fixture, "v", QUERY_RANK, last),
                     was_set ? before - 1 : before + 1);
}

static void scattered_ids_take_little_more_than_their_entropy(void **state)
{
    struct fixture *fixture = *state;
    for (uint32_t log_length = 28; log_length <= 62; log_length += 2) {
        const size_t count = (size_t)1000 << 2 * (log_length / 2 % 4);
        struct model model = build_scattered(fixture, "v", count, log_length);
        double entropy_bytes = (double)count * (log_length - log2((double)count) + M_LOG2E) / 8;
        assert_in_range(fixture_survey(fixture, "v").stored_bytes, entropy_bytes,
                        1.15 * entropy_bytes);
        model_check(fixture, "v", &model);
        model_free(&model);
    }
}

static void scattered_zeros_take_as_little_as_scattered_ids(void **state)
{
    struct fixture *fixture = *state;
    const struct bytes v = bytes_of_text("v");
    for (uint32_t log_length = 32; log_length <= 62; log_length += 10) {
        struct model ids = build_scattered(fixture, "v", 20000, log_length);
        struct model others = {.exists = true, .length = ids.length};
        model_add_run(&others, 0, ids.length);
        model_apply(&others, TERM_NOT, &ids);
        uint64_t bytes = fixture_survey(fixture, "v").stored_bytes;
        struct expression inverse = {&v, 1, (uint32_t[]){TERM_NAME, TERM_NOT}, 2};
        struct change flip = {v, CHANGE_FLIP, .has_range = true, .to = ids.length};
        assert_int_equal(fixture_write(fixture, (struct command){COMMAND_DERIVE, bytes_of_text("w"),
                                                                 .derive = inverse}),
                         FAULT_NONE);
        assert_int_equal(
            fixture_write(fixture, (struct command){COMMAND_CHANGE, .changes = {&flip, 1}}),
            FAULT_NONE);
        for (const char *const *name = (const char *[]){"v", "w", NULL}; *name; name++) {
            assert_in_range(fixture_survey(fixture, *name).stored_bytes, 0.97 * bytes,
                            1.03 * bytes);
            model_check(fixture, *name, &others);
        }
        fixture_check_no_garbage(fixture);
        model_free(&ids);
        model_free(&others);
    }
}

static uint64_t count_ones(struct fixture *fixture, struct expression expression,
                           struct range range)
{
    struct command command = {COMMAND_ONES, .ones = {&expression, 1, range}};
    struct read read = {.command = &command};
    uint64_t ones = fixture_read(fixture, &read) ? read.result.answers.values[0] : UINT64_MAX;
    store_read_end(&read);
    return ones;
}

/* Together they have more edges than one window may. */
static void a_thousand_sparse_sources_are_merged(void **state)
{
    struct fixture *fixture = *state;
    static char texts[EXPRESSION_NAMES_MAX][8];
    static struct bytes names[EXPRESSION_NAMES_MAX];
    static uint32_t terms[2 * EXPRESSION_NAMES_MAX];
    static uint64_t positions[150 * EXPRESSION_NAMES_MAX];
    size_t count = 0;
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        snprintf(texts[i], sizeof texts[i], "%zu", i);
        names[i] = bytes_of_text(texts[i]);
        terms[2 * i] = i ? TERM_OR : TERM_NAME;
        struct model source = build_scattered(fixture, texts[i], 150, 50);
        for (size_t edge = 0; edge < source.count; edge += 2)
            positions[count++] = source.edges[edge];
        model_free(&source);
    }
    struct model all = model_of_positions(positions, count, false);
    all.length = UINT64_C(1) << 50;
    for (size_t pauses = 0; pauses < 2; pauses++) {
        fixture->smallest_steps = pauses;
        struct expression any = {names, COUNT_OF(names), terms, COUNT_OF(terms) - 1};
        assert_int_equal(count_ones(fixture, any, (struct range){0}), model_ones(&all));
        assert_int_equal(
            fixture_write(fixture,
                          (struct command){COMMAND_DERIVE, bytes_of_text("all"), .derive = any}),
            FAULT_NONE);
        model_check(fixture, "all", &all);
    }
    model_free(&all);
}

static void few_ids_are_probed_for_and_the_cache_is_bounded(void **state)
{
    struct fixture *fixture = *state;
    const struct bytes names[] = {bytes_of_text("dense"), bytes_of_text("few"),
                                  bytes_of_text("dense"), bytes_of_text("dense"),
                                  bytes_of_text("dense")};
    const uint32_t all[] = {TERM_NAME, TERM_NAME, TERM_AND, TERM_NAME, TERM_AND};
    const struct expression thrice = {names + 2, 3, all, 5};
    build_dense(fixture, "dense", 1 << 25);
    struct model few = build_scattered(fixture, "few", 200, 25);
    uint64_t common = 0;
    for (size_t i = 0; i < few.count; i += 2)
        common += fixture_ask(fixture, "dense", QUERY_GET, few.edges[i]);
    assert_int_equal(count_ones(fixture, (struct expression){names, 2, all, 3}, (struct range){0}),
                     common);
    assert_int_equal(count_ones(fixture, thrice, (struct range){77, 78, true}),
                     fixture_ask(fixture, "dense", QUERY_GET, 77));
    assert_int_equal(fixture_usage(fixture).cache_bytes, 0);
    assert_int_equal(count_ones(fixture, thrice, (struct range){0}),
                     fixture_ask(fixture, "dense", QUERY_RANK, 1 << 25));
    assert_in_range(fixture_usage(fixture).cache_bytes, FIXTURE_CACHE_BYTES - 40000,
                    FIXTURE_CACHE_BYTES);
    model_free(&few);
}

static void bad_expressions_are_refused(void **state)
{
    struct fixture *fixture = *state;
    static struct bytes names[EXPRESSION_NAMES_MAX + 1];
    static uint32_t nested[4 * EXPRESSION_NESTING_MAX];
    build_dense(fixture, "v", 64);
    for (size_t i = 0; i < COUNT_OF(names); i++)
        names[i] = bytes_of_text("v");
    for (size_t i = 2; i < COUNT_OF(nested); i += 2)
        nested[i] = i % 4 ? TERM_AND : TERM_OR;
    const struct {
        struct expression expression;
        enum fault_kind kind;
    } cases[] = {
        {{names, 0, nested, 0}, FAULT_INVALID},
        {{names, 2, nested, 2}, FAULT_INVALID},
        {{names, 1, nested + 1, 2}, FAULT_INVALID},
        {{names, 1, nested, 3}, FAULT_INVALID},
        {{names, 3, nested, 3}, FAULT_INVALID},
        {{names, 1, (uint32_t[]){TERM_NAME, TERM_KINDS}, 2}, FAULT_UNSUPPORTED},
        {{&(struct bytes){0}, 1, nested, 1}, FAULT_INVALID},
        {{(struct bytes[]){bytes_of_text("w")}, 1, nested, 1}, FAULT_NOT_FOUND},
        {{names, COUNT_OF(names), nested, 1}, FAULT_LIMIT},
        {{names, EXPRESSION_NESTING_MAX + 1, nested, 2 * EXPRESSION_NESTING_MAX + 1}, FAULT_NONE},
        {{names, EXPRESSION_NESTING_MAX + 2, nested, 2 * EXPRESSION_NESTING_MAX + 3}, FAULT_LIMIT},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        count_ones(fixture, cases[i].expression, (struct range){0});
        assert_int_equal(fixture->fault.kind, cases[i].kind);
        assert_int_equal(fixture_write(fixture, (struct command){COMMAND_DERIVE, bytes_of_text("d"),
                                                                 .derive = cases[i].expression}),
                         cases[i].kind);
    }
    count_ones(fixture, (struct expression){names, 1, nested, 1}, (struct range){5, 4, true});
    assert_int_equal(fixture->fault.kind, FAULT_RANGE);
}

static void a_refused_change_takes_back_those_before_it(void **state)
{
    struct fixture *fixture = *state;
    struct model model = build_scattered(fixture, "v", 5000, 24);
    struct change changes[] = {
        {.name = bytes_of_text("v"), .op = CHANGE_FLIP, .has_range = true, .to = 1 << 23},
        {.name = bytes_of_text("new"), .op = CHANGE_SET, .positions = (uint64_t[]){7}, .count = 1},
        {.name = bytes_of_text("v"),
         .op = CHANGE_SET,
         .positions = (uint64_t[]){VECTOR_LENGTH_MAX},
         .count = 1}};
    assert_int_equal(
        fixture_write(fixture, (struct command){COMMAND_CHANGE, .changes = {changes, 3}}),
        FAULT_NOT_FOUND);
    assert_int_equal(
        fixture_write(fixture,
                      (struct command){COMMAND_CHANGE, .changes = {changes, 3}, .as_set = true}),
        FAULT_RANGE);
    model_check(fixture, "v", &model);
    assert_int_equal(fixture_usage(fixture).vectors, 1);
    fixture_check_no_garbage(fixture);
    model_free(&model);
}

/* The commands have their own date, which is far ahead of the one that upkeep goes by. */
static void a_vector_is_missing_from_its_expiry_on(void **state)
{
    struct fixture *fixture = *state;
    const uint64_t start_ms = clock_date_ms() + 1000000;
    const struct bytes name = bytes_of_text("v");
    build_dense(fixture, "v", 1 << 16);
    assert_int_equal(
        fixture_write(fixture, (struct command){COMMAND_EXPIRE, name, .expire.after_ms = 10,
                                                .now_ms = start_ms}),
        FAULT_NONE);
    const uint64_t waits_ms[] = {9, 10, 9};
    const struct command reads[] = {{COMMAND_QUERY, name, .query.count = 0},
                                    {.kind = COMMAND_STAT, .name = name},
                                    {.kind = COMMAND_VERIFY, .name = name},
                                    {.kind = COMMAND_EXPORT, .name = name}};
    for (size_t i = 0; i < COUNT_OF(reads) * COUNT_OF(waits_ms); i++) {
        struct command command = reads[i / COUNT_OF(waits_ms)];
        struct read read = {.command = &command};
        command.now_ms = start_ms + waits_ms[i % COUNT_OF(waits_ms)];
        assert_int_equal(fixture_read(fixture, &read), command.now_ms < start_ms + 10);
        store_read_end(&read);
    }
    struct command set = {COMMAND_SET, name, .change = {(uint64_t[]){3}, 1},
                          .now_ms = start_ms + 10};
    assert_int_equal(fixture_write(fixture, set), FAULT_NOT_FOUND);
    set.as_set = true;
    assert_int_equal(fixture_write(fixture, set), FAULT_NONE);
    assert_true(fixture->result.summary.length == 4 && vector_of(fixture, "v").expires_at_ms == 0);
    fixture_check_no_garbage(fixture);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        STORE_TEST(small_sets_cost_by_their_size_and_not_the_blocks),
        STORE_TEST(setting_what_is_set_commits_nothing),
        STORE_TEST(layers_are_folded_by_themselves_once_that_pays),
        STORE_TEST(a_change_folds_the_layers_itself_when_they_are_too_many),
        STORE_TEST(a_commit_costs_readers_only_the_blocks_that_it_changes),
        STORE_TEST(scattered_ids_take_little_more_than_their_entropy),
        STORE_TEST(scattered_zeros_take_as_little_as_scattered_ids),
        STORE_TEST(a_thousand_sparse_sources_are_merged),
        STORE_TEST(few_ids_are_probed_for_and_the_cache_is_bounded),
        STORE_TEST(bad_expressions_are_refused),
        STORE_TEST(a_refused_change_takes_back_those_before_it),
        STORE_TEST(a_vector_is_missing_from_its_expiry_on),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
