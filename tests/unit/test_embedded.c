/* librankd_store, through its header alone. */
#include <ftw.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "rankd/store.h"
#include "tests/support/oracle.h"

#define THREADS 4
#define VALUES 3000

#if defined(__SANITIZE_ADDRESS__) || defined(__SANITIZE_THREAD__)
#define STACK_BYTES (8 << 20)
#else
#define STACK_BYTES (256 << 10) /* What the header asks for. */
#endif

#define assert_ok(status)                                                                          \
    do {                                                                                           \
        if ((status) != RANKD_OK)                                                                  \
            fail_msg("%s", rankd_store_error());                                                   \
    } while (0)

struct place {
    char path[256];
    rankd_store *store;
};

static int open_place(void **state)
{
    struct place *place = *state = calloc(1, sizeof *place);
    const char *directory = getenv("TMPDIR");
    snprintf(place->path, sizeof place->path, "%s/rankd-test-XXXXXX",
             directory ? directory : "/tmp");
    return !mkdtemp(place->path) ||
           rankd_store_open(place->path, RANKD_CREATE, NULL, &place->store);
}

static int remove_entry(const char *path, const struct stat *file, int kind, struct FTW *where)
{
    (void)file, (void)kind, (void)where;
    return remove(path);
}

static int close_place(void **state)
{
    struct place *place = *state;
    rankd_store_close(place->store);
    int failed = nftw(place->path, remove_entry, 4, FTW_DEPTH | FTW_PHYS);
    free(place);
    return failed;
}

static void build(rankd_store *store, const char *name, const struct oracle *oracle,
                  rankd_layout layout, uint32_t depth)
{
    rankd_build_options options = RANKD_BUILD_OPTIONS_INIT;
    options.layout = layout;
    options.depth = depth;
    options.replace = true;
    rankd_store_upload *upload;
    rankd_summary summary;
    assert_ok(rankd_store_upload_begin_build(store, name, &options, &upload));
    for (size_t at = 0, count; at < oracle->length; at += count) {
        count = 1 + random_below(oracle->length - at);
        uint8_t *bytes = oracle_pack(oracle, at, count);
        assert_ok(rankd_store_upload_bits(upload, bytes, count));
        free(bytes);
    }
    assert_ok(rankd_store_upload_commit(upload, &summary));
    assert_int_equal(summary.length, oracle->length);
    assert_int_equal(summary.ones, oracle->ones);
}

static void set_one(rankd_store *store, const char *name, uint64_t position)
{
    assert_ok(rankd_store_set(rankd_store_as_sets(store), name, &position, 1, NULL));
}

static uint64_t ones_of(rankd_store *store, const char *name)
{
    uint64_t ones = RANKD_NONE;
    assert_ok(rankd_store_rank(rankd_store_as_sets(store), name, RANKD_LENGTH_MAX, &ones));
    return ones;
}

static uint64_t limit_of(const struct oracle *oracle, rankd_query query)
{
    if (query == RANKD_SELECT || query == RANKD_SELECT_ZEROS)
        return query == RANKD_SELECT ? oracle->ones : oracle->length - oracle->ones;
    return oracle->length + (query == RANKD_RANK || query == RANKD_RANK_ZEROS);
}

static uint64_t answer_of(const struct oracle *oracle, rankd_query query, uint64_t value)
{
    const uint32_t *ranks = oracle->ranks;
    switch (query) {
    case RANKD_RANK:
        return ranks[value];
    case RANKD_RANK_ZEROS:
        return value - ranks[value];
    case RANKD_GET:
        return oracle->bits[value];
    case RANKD_NEXT:
        return ranks[value] < oracle->ones ? oracle->positions[1][ranks[value]] : RANKD_NONE;
    case RANKD_PREV:
        return ranks[value + 1] > 0 ? oracle->positions[1][ranks[value + 1] - 1] : RANKD_NONE;
    default:
        return oracle->positions[query == RANKD_SELECT][value];
    }
}

static void check_query(rankd_store *store, const rankd_vector *vector, const struct oracle *oracle,
                        rankd_query query)
{
    static uint64_t values[VALUES], by_name[VALUES], in_hand[VALUES];
    uint64_t limit = limit_of(oracle, query);
    size_t count = limit > 0 ? 1 + edgy_below(VALUES) : 0;
    for (size_t i = 0; i < count; i++)
        in_hand[i] = values[i] = edgy_below(limit);
    assert_ok(rankd_store_query(store, "v", query, values, count, by_name));
    assert_ok(rankd_vector_query(vector, query, in_hand, count, in_hand));
    for (size_t i = 0; i < count; i++) {
        uint64_t expected = answer_of(oracle, query, values[i]);
        assert_int_equal(by_name[i], expected);
        assert_int_equal(in_hand[i], expected);
        if (query == RANKD_RANK)
            assert_int_equal(rankd_vector_rank(vector, values[i]), expected);
        if (query == RANKD_SELECT)
            assert_int_equal(rankd_vector_select(vector, values[i]), expected);
    }
    count = count > 0 ? count : 1;
    values[edgy_below(count)] = limit;
    assert_int_equal(rankd_vector_query(vector, query, values, count, in_hand), RANKD_RANGE);
}

static void check_all_queries(rankd_store *store, const struct oracle *oracle)
{
    rankd_vector *vector;
    assert_ok(rankd_vector_open(store, "v", &vector));
    assert_int_equal(rankd_vector_summary(vector).ones, oracle->ones);
    for (rankd_query query = RANKD_RANK; query <= RANKD_PREV; query++)
        if (query != RANKD_COUNT)
            check_query(store, vector, oracle, query);
    assert_int_equal(rankd_vector_rank(vector, oracle->length + 1), RANKD_NONE);
    assert_int_equal(rankd_vector_rank(vector, UINT64_MAX), RANKD_NONE);
    assert_int_equal(rankd_vector_select(vector, oracle->ones), RANKD_NONE);
    rankd_vector_close(vector);
}

static void flip_some(rankd_store *store, struct oracle *oracle)
{
    uint64_t positions[40];
    rankd_change change = {"v", RANKD_FLIP, .positions = positions, .count = COUNT_OF(positions)};
    for (size_t i = 0; i < change.count; i++)
        oracle->bits[positions[i] = edgy_below(oracle->length)] ^= 1;
    oracle_index(oracle);
    assert_ok(rankd_store_change(store, &change, 1));
}

static void every_query_agrees_with_the_oracle(void **state)
{
    rankd_store *store = ((struct place *)*state)->store;
    for (size_t round = 0; round < rounds_or(40); round++) {
        struct oracle oracle = {0};
        for (size_t parts = 1 + random_below(3); parts > 0; parts--)
            oracle_append(&oracle, round % 4 == 1 ? PATTERN_RANDOM : random_below(PATTERNS),
                          1 + edgy_below(700000));
        oracle_index(&oracle);
        build(store, "v", &oracle, round % 2 ? RANKD_FAST : RANKD_SUCCINCT,
              round % 4 == 2 ? 1 + random_below(8) : 0);
        check_all_queries(store, &oracle);
        flip_some(store, &oracle);
        check_all_queries(store, &oracle);
        oracle_free(&oracle);
    }
}

static void snapshots_and_vectors_outlast_writes_compacts_and_their_store(void **state)
{
    struct place *place = *state;
    struct oracle oracle = {0};
    rankd_store *snapshot;
    rankd_vector *vector;
    oracle_append(&oracle, PATTERN_RANDOM, 1 << 20);
    oracle_index(&oracle);
    build(place->store, "v", &oracle, RANKD_SUCCINCT, 0);
    assert_ok(rankd_store_snapshot(place->store, &snapshot));
    assert_ok(rankd_vector_open(place->store, "v", &vector));

    assert_ok(rankd_store_expire(place->store, "v", 0, NULL));
    assert_ok(rankd_store_compact(place->store, NULL, NULL));
    set_one(place->store, "w", 5);
    assert_int_equal(ones_of(place->store, "v"), 0);
    rankd_store_close(place->store);
    place->store = NULL;

    check_all_queries(snapshot, &oracle);
    assert_int_equal(ones_of(snapshot, "w"), 0);
    assert_int_equal(rankd_store_delete(snapshot, "v", NULL), RANKD_DENIED);
    rankd_store_close(snapshot);
    for (uint64_t position = 0; position <= oracle.length; position += 1024)
        assert_int_equal(rankd_vector_rank(vector, position), oracle.ranks[position]);
    rankd_vector_close(vector);
    oracle_free(&oracle);
}

static void an_upload_stores_nothing_until_it_commits(void **state)
{
    rankd_store *store = ((struct place *)*state)->store;
    rankd_store_upload *upload;
    rankd_summary summary;
    assert_ok(rankd_store_upload_begin_build(store, "v", NULL, &upload));
    assert_ok(rankd_store_upload_run(upload, true, UINT64_C(1) << 50));
    set_one(store, "w", 9);
    assert_int_equal(ones_of(store, "v"), 0);
    rankd_store_upload_abort(upload);
    assert_int_equal(rankd_store_verify(store, "v"), RANKD_NOT_FOUND);

    assert_ok(rankd_store_upload_begin_append(store, "w", &(uint64_t){10}, &upload));
    assert_ok(rankd_store_upload_ones(upload, (uint64_t[]){0, 7}, 2));
    assert_int_equal(rankd_store_upload_ones(upload, (uint64_t[]){7}, 1), RANKD_INVALID);
    assert_int_equal(rankd_store_upload_run(upload, true, 1), RANKD_INVALID);
    assert_int_equal(rankd_store_upload_commit(upload, NULL), RANKD_INVALID);

    assert_ok(rankd_store_upload_begin_append(store, "w", &(uint64_t){10}, &upload));
    assert_ok(rankd_store_upload_ones(upload, (uint64_t[]){0, 7}, 2));
    assert_ok(rankd_store_upload_commit(upload, &summary));
    assert_int_equal(summary.length, 18);
    assert_int_equal(summary.ones, 3);
}

static void an_opening_gets_only_the_access_that_it_asks_for(void **state)
{
    struct place *place = *state;
    rankd_store *other = NULL;
    char missing[300];
    snprintf(missing, sizeof missing, "%s/missing", place->path);
    assert_int_equal(rankd_store_open(missing, RANKD_READ, NULL, &other), RANKD_NOT_FOUND);
    assert_int_equal(rankd_store_open(missing, RANKD_WRITE, NULL, &other), RANKD_NOT_FOUND);
    assert_non_null(strstr(rankd_store_error(), missing));
    assert_int_equal(rankd_store_open(place->path, RANKD_READ, &(rankd_store_options){0}, &other),
                     RANKD_INVALID);

    assert_ok(rankd_store_open(place->path, RANKD_READ, NULL, &other));
    set_one(place->store, "v", 3);
    assert_int_equal(ones_of(other, "v"), 1);
    assert_int_equal(rankd_store_delete(other, "v", NULL), RANKD_DENIED);
    rankd_store_close(other);
    rankd_store_close(place->store);

    assert_ok(rankd_store_open(place->path, RANKD_READ, NULL, &place->store));
    assert_int_equal(rankd_store_open(place->path, RANKD_WRITE, NULL, &other), RANKD_CONFLICT);
    assert_int_equal(ones_of(place->store, "v"), 1);
}

/* Each thread sets its own bits in "a" and "b" at once, so the two are always equal. */
struct crowd {
    rankd_store *store, *snapshot;
    const rankd_vector *vector;
    const struct oracle *oracle;
    atomic_size_t threads;
};

static const char *write_and_look(const struct crowd *crowd, uint64_t position)
{
    static const rankd_term terms[] = {
        {RANKD_TERM_NAME, "a"}, {RANKD_TERM_NAME, "b"}, {RANKD_TERM_XOR, NULL}};
    rankd_store *sets = rankd_store_as_sets(crowd->store);
    rankd_change changes[] = {{"a", RANKD_SET, .positions = &position, .count = 1},
                              {"b", RANKD_SET, .positions = &position, .count = 1}};
    uint64_t differing;
    rankd_vector *vector;
    if (rankd_store_change(sets, changes, 2) ||
        (position % 97 == 0 && rankd_store_compact(sets, NULL, NULL)) ||
        rankd_store_ones(sets, &(rankd_expression){terms, 3}, 1, 0, RANKD_NONE, &differing) ||
        rankd_vector_open(sets, "a", &vector))
        return "a call failed";
    uint64_t bit = rankd_vector_rank(vector, position + 1) - rankd_vector_rank(vector, position);
    rankd_vector_close(vector);
    return differing != 0 ? "half a change was seen" : bit != 1 ? "a write was not seen" : NULL;
}

static const char *read_shared(const struct crowd *crowd, uint64_t position)
{
    uint64_t expected = crowd->oracle->ranks[position];
    uint64_t ones;
    char name[32];
    if (rankd_store_rank(crowd->snapshot, "v", position, &ones) || ones != expected ||
        rankd_vector_rank(crowd->vector, position) != expected ||
        rankd_vector_select(crowd->vector, expected) != crowd->oracle->positions[1][expected])
        return "an answer was wrong";
    uint64_t many[200];
    for (size_t i = 0; i < COUNT_OF(many); i++)
        many[i] = position + i;
    if (rankd_store_query(crowd->snapshot, "v", RANKD_NEXT, many, COUNT_OF(many), many) ||
        many[0] != crowd->oracle->positions[1][expected])
        return "a batch was wrong";
    snprintf(name, sizeof name, "missing-%zu-", (size_t)position);
    bool is_refused = rankd_store_rank(crowd->store, name, 0, &ones) == RANKD_NOT_FOUND;
    return is_refused && strstr(rankd_store_error(), name) ? NULL : "another's error was given";
}

static void *work_in_crowd(void *context)
{
    struct crowd *crowd = context;
    const char *complaint = NULL;
    for (uint64_t i = crowd->threads++; i < 100 * THREADS && !complaint; i += THREADS) {
        complaint = write_and_look(crowd, 1009 * i);
        for (uint64_t j = 0; j < 20 && !complaint; j++)
            complaint = read_shared(crowd, (i + 400 * j) * 127);
    }
    return (void *)complaint;
}

static void threads_share_a_store_a_snapshot_and_a_vector(void **state)
{
    struct oracle oracle = {0};
    struct crowd crowd = {((struct place *)*state)->store, .oracle = &oracle};
    rankd_vector *vector;
    pthread_t threads[THREADS];
    void *complaints[THREADS];
    oracle_append(&oracle, PATTERN_PATCHWORK, 1 << 19);
    oracle_append(&oracle, PATTERN_RANDOM, 1 << 19);
    oracle_index(&oracle);
    build(crowd.store, "v", &oracle, RANKD_SUCCINCT, 0);
    flip_some(crowd.store, &oracle);
    assert_ok(rankd_store_snapshot(crowd.store, &crowd.snapshot));
    assert_ok(rankd_vector_open(crowd.store, "v", &vector));
    crowd.vector = vector;
    pthread_attr_t small_stack;
    pthread_attr_init(&small_stack);
    pthread_attr_setstacksize(&small_stack, STACK_BYTES);
    for (size_t i = 0; i < THREADS; i++)
        assert_int_equal(pthread_create(&threads[i], &small_stack, work_in_crowd, &crowd), 0);
    for (size_t i = 0; i < THREADS; i++)
        pthread_join(threads[i], &complaints[i]);
    for (size_t i = 0; i < THREADS; i++)
        if (complaints[i])
            fail_msg("%s", (const char *)complaints[i]);
    assert_int_equal(ones_of(crowd.store, "a"), 100 * THREADS);
    rankd_vector_close(vector);
    rankd_store_close(crowd.snapshot);
    oracle_free(&oracle);
}

#define PLACE_TEST(function) cmocka_unit_test_setup_teardown(function, open_place, close_place)

int main(void)
{
    const struct CMUnitTest tests[] = {
        PLACE_TEST(every_query_agrees_with_the_oracle),
        PLACE_TEST(snapshots_and_vectors_outlast_writes_compacts_and_their_store),
        PLACE_TEST(an_upload_stores_nothing_until_it_commits),
        PLACE_TEST(an_opening_gets_only_the_access_that_it_asks_for),
        PLACE_TEST(threads_share_a_store_a_snapshot_and_a_vector),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
