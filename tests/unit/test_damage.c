/* What the store does with damaged bytes, foreign files and too little room. */
#include "tests/support/fixture.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "storage/db/calls.h"

static const char *data_path(const struct fixture *fixture)
{
    static char path[300];
    snprintf(path, sizeof path, "%s/data.mdb", fixture->path);
    return path;
}

/* Where the map starts: LMDB's large values point into it, and its pages start with their number.
 */
static const uint8_t *map_start(const struct fixture *fixture, MDB_txn *txn)
{
    MDB_val key = value_of("table", 5);
    MDB_val data;
    assert_int_equal(mdb_get(txn, fixture->db->databases.meta, &key, &data), 0);
    const uint8_t *page = (const uint8_t *)data.mv_data - 16;
    return page - load64(page) * fixture->db->page_bytes;
}

struct place {
    off_t offset;
    size_t size;
};

/* Where each record's value is in the file, and then its key. The catalogue's come first. */
static size_t find_values(struct fixture *fixture, struct place *places, size_t room)
{
    MDB_txn *txn = fixture_snapshot(fixture)->mdb;
    const MDB_dbi dbs[] = {fixture->db->databases.vectors, fixture->db->databases.parts};
    size_t count = 0;
    for (size_t i = 0; i < COUNT_OF(dbs); i++) {
        MDB_cursor *cursor;
        MDB_val key;
        MDB_val data;
        assert_int_equal(mdb_cursor_open(txn, dbs[i], &cursor), 0);
        for (; mdb_cursor_get(cursor, &key, &data, MDB_NEXT) == 0; count += 2) {
            assert_true(count + 2 <= room);
            places[count] =
                (struct place){(uint8_t *)data.mv_data - map_start(fixture, txn), data.mv_size};
            places[count + 1] =
                (struct place){(uint8_t *)key.mv_data - map_start(fixture, txn), key.mv_size};
        }
        mdb_cursor_close(cursor);
    }
    return count;
}

static void flip(int fd, off_t offset, uint8_t mask)
{
    uint8_t byte;
    assert_int_equal(pread(fd, &byte, 1, offset), 1);
    byte ^= mask;
    assert_int_equal(pwrite(fd, &byte, 1, offset), 1);
}

/* As a new process would start: with no snapshot, and nothing verified. */
static void forget_all(struct fixture *fixture)
{
    reader_rest(fixture->reader);
    reader_forget(fixture->reader);
    memset((void *)fixture->db->verified, 0, DB_VERIFIED_SLOTS * sizeof(uint64_t));
}

static void a_changed_byte_gives_an_error_and_never_a_wrong_answer(void **state)
{
    struct fixture *fixture = *state;
    const char *const names[] = {"succinct", "fast", "trees"};
    const struct layout layouts[] = {{0}, {.fast = true}, {.depth = 3}};
    struct oracle oracle = {0};
    for (enum pattern pattern = 0; pattern < PATTERNS; pattern++)
        oracle_append(&oracle, pattern, pattern + 1 < PATTERNS ? 1 << 18 : 5000);
    oracle_index(&oracle);
    for (size_t v = 0; v < 3; v++)
        assert_int_equal(fixture_upload(fixture, names[v],
                                        (struct upload_request){.layout = layouts[v]}, &oracle, 0),
                         FAULT_NONE);
    struct place places[200];
    size_t count = find_values(fixture, places, COUNT_OF(places));
    int fd = open(data_path(fixture), O_RDWR);

    for (size_t round = 0; round < rounds_or(2000); round++) {
        bool in_key = round % 2;
        struct place place = places[random_below(count / 2) * 2 + in_key];
        off_t offset = place.offset + (off_t)edgy_below(place.size);
        uint8_t mask = 1 + random_below(255);
        flip(fd, offset, mask);
        forget_all(fixture);
        size_t refused = 0;
        size_t reported = 0;
        for (size_t v = 0; v < 3; v++) {
            struct result result;
            uint64_t ranks[PATTERNS];
            for (size_t i = 0; i < PATTERNS; i++)
                ranks[i] = (i << 18) + round;
            bool answered = fixture_query(fixture, names[v], QUERY_RANK, ranks, PATTERNS);
            for (size_t i = 0; answered && i < PATTERNS; i++)
                assert_int_equal(ranks[i], oracle.ranks[(i << 18) + round]);
            assert_true(answered || strstr(fixture->fault.text, names[v]));
            assert_true(answered || in_key || fixture->fault.kind == FAULT_DAMAGED);
            refused += !answered;
            reported += !fixture_inspect(fixture, answered ? COMMAND_STAT : COMMAND_VERIFY,
                                         names[v], &result);
        }
        assert_in_range(refused, 1,
                        in_key ? 3 : 1); /* A changed key can hide its neighbours too. */
        assert_int_equal(reported, refused);
        flip(fd, offset, mask);
    }
    close(fd);
    oracle_free(&oracle);
}

/* The ranks need every value that the vector has. */
static void a_changed_byte_in_a_layer_or_a_stretch_gives_an_error(void **state)
{
    struct fixture *fixture = *state;
    uint64_t positions[2220];
    for (size_t i = 0; i < COUNT_OF(positions); i++)
        positions[i] = ((uint64_t)i << 30) + random_below(1 << 30);
    struct chunk chunk = {UINT64_C(1) << 42, CHUNK_POSITIONS, positions, 16000, 0};
    fixture_hold_folds(fixture);
    assert_int_equal(fixture_chunk(fixture, "v", (struct upload_request){0}, false, chunk),
                     FAULT_NONE);
    assert_int_equal(fixture_change(fixture, "v", true, positions + 2000, 200), FAULT_NONE);
    assert_int_equal(fixture_change(fixture, "v", true, positions + 2200, 20), FAULT_NONE);
    struct place places[200];
    size_t count = find_values(fixture, places, COUNT_OF(places));
    assert_true(count / 2 >= 4 && fixture_survey(fixture, "v").pending_flips == 220);
    int fd = open(data_path(fixture), O_RDWR);

    for (size_t round = 0; round < rounds_or(2000); round++) {
        struct place place = places[random_below(count / 2) * 2];
        off_t offset = place.offset + (off_t)edgy_below(place.size);
        uint8_t mask = 1 + random_below(255);
        flip(fd, offset, mask);
        forget_all(fixture);
        uint64_t ranks[COUNT_OF(positions)];
        memcpy(ranks, positions, sizeof ranks);
        assert_false(fixture_query(fixture, "v", QUERY_RANK, ranks, COUNT_OF(ranks)));
        assert_int_equal(fixture->fault.kind, FAULT_DAMAGED);
        struct result result;
        assert_false(fixture_inspect(fixture, COMMAND_VERIFY, "v", &result));
        flip(fd, offset, mask);
    }
    close(fd);
}

static void a_damaged_vector_refuses_changes_and_can_be_deleted(void **state)
{
    struct fixture *fixture = *state;
    struct oracle oracle = {0};
    struct place places[8] = {{0}};
    oracle_append(&oracle, PATTERN_RANDOM, 1 << 16);
    for (int in_part = 0; in_part < 2; in_part++) { /* Else in the catalogue record. */
        assert_int_equal(fixture_upload(fixture, "v", (struct upload_request){0}, &oracle, 0),
                         FAULT_NONE);
        size_t count = find_values(fixture, places, COUNT_OF(places));
        int fd = open(data_path(fixture), O_RDWR);
        flip(fd, places[in_part ? count - 2 : 0].offset + 7, 1);
        close(fd);
        fixture_reopen(fixture);
        assert_int_equal(fixture_change(fixture, "v", true, (uint64_t[]){1}, 1), FAULT_DAMAGED);
        assert_int_equal(fixture_combine(fixture, COMBINE_OR, "w", "v", "v"), FAULT_DAMAGED);
        assert_int_equal(fixture_delete(fixture, "v"), FAULT_NONE);
        assert_int_equal(fixture_usage(fixture).vectors, 0);
    }
    oracle_free(&oracle);
}

/* It would read, but not once it had been written again. */
static void a_node_with_an_empty_body_is_refused(void **state)
{
    (void)state;
    uint8_t record[] = {0, 0, 0, 0, 0x04, 0, 0x80, 0x80, 0x80, 0x39, 0x5f, 0, 0};
    struct name name = name_of("v");
    struct vector vector;
    record_seal(name.text, name.size, record, sizeof record);
    assert_false(vector_read(&vector, &name, record, sizeof record));
    record[10] = ENCODING_ZEROS;
    record_seal(name.text, name.size, record, sizeof record - 2);
    assert_true(vector_read(&vector, &name, record, sizeof record - 2));
}

static void check_refused(struct fixture *fixture, const char *reason)
{
    assert_false(fixture_open(fixture));
    if (!strstr(fixture->fault.text, reason))
        fail_msg("\"%s\" lacks \"%s\"", fixture->fault.text, reason);
}

static void a_truncated_emptied_or_foreign_file_is_refused(void **state)
{
    struct fixture *fixture = *state;
    struct oracle oracle = {0};
    struct stat file;
    oracle_append(&oracle, PATTERN_RANDOM, 1 << 20);
    assert_int_equal(fixture_upload(fixture, "v", (struct upload_request){0}, &oracle, 0),
                     FAULT_NONE);
    oracle_free(&oracle);
    fixture_close(fixture);
    assert_int_equal(stat(data_path(fixture), &file), 0);
    for (off_t size = file.st_size - 1; size > 0; size -= 4000) {
        assert_int_equal(truncate(data_path(fixture), size), 0);
        check_refused(fixture, "truncated");
    }
    assert_int_equal(truncate(data_path(fixture), 0), 0);
    check_refused(fixture, "empty");

    MDB_env *env;
    assert_int_equal(mdb_env_create(&env) || mdb_env_open(env, fixture->path, 0, 0600), 0);
    mdb_env_close(env);
    check_refused(fixture, "not a rankd store");
    FILE *text = fopen(data_path(fixture), "w");
    fprintf(text, "%20000s", "not a database");
    fclose(text);
    check_refused(fixture, "not an LMDB file");
}

static void a_file_that_lacks_only_free_pages_opens(void **state)
{
    struct fixture *fixture = *state;
    static uint8_t large[1 << 20];
    struct txn txn;
    struct stat file;
    MDB_val key = value_of("k", 1);
    MDB_val data = value_of(large, sizeof large);
    for (size_t i = 0; i < 20; i++) /* Gives LMDB free pages, without which it does write these. */
        assert_int_equal(
            fixture_runs(fixture, "v", (struct upload_request){.append = i > 0}, 9, NULL, 0),
            FAULT_NONE);
    txn_begin(fixture->db, &txn);
    assert_int_equal(mdb_put(txn.snapshot.mdb, fixture->db->databases.parts, &key, &data, 0), 0);
    assert_true(txn_changed(&txn,
                            mdb_del(txn.snapshot.mdb, fixture->db->databases.parts, &key, NULL),
                            &fixture->fault));
    assert_true(txn_commit(&txn, &fixture->fault));
    assert_int_equal(stat(data_path(fixture), &file), 0);
    assert_true((uint64_t)file.st_size < fixture_usage(fixture).file_bytes);
    fixture_reopen(fixture);
    assert_int_equal(fixture_ask(fixture, "v", QUERY_RANK_ZEROS, 180), 180);
}

static void put_meta(struct fixture *fixture, const char *name, uint8_t *value, size_t size)
{
    struct txn txn;
    MDB_val key = value_of(name, strlen(name));
    MDB_val data = value_of(value, size);
    txn_begin(fixture->db, &txn);
    assert_true(txn_changed(&txn,
                            mdb_put(txn.snapshot.mdb, fixture->db->databases.meta, &key, &data, 0),
                            &fixture->fault));
    assert_true(txn_commit(&txn, &fixture->fault));
    fixture_close(fixture);
}

static void an_unknown_version_is_refused(void **state)
{
    uint8_t value[12] = {[4] = 3};
    record_seal("version", 7, value, sizeof value);
    put_meta(*state, "version", value, sizeof value);
    check_refused(*state, "format version 3");
}

static void a_damaged_table_is_refused(void **state)
{
    struct fixture *fixture = *state;
    uint8_t value[RECORD_SEAL_BYTES + CODEC_TABLE_BYTES];
    codec_save_table(&fixture->store->context.codec, value + RECORD_SEAL_BYTES);
    record_seal("table", 5, value, sizeof value);
    value[1000] ^= 1;
    put_meta(fixture, "table", value, sizeof value);
    check_refused(fixture, "table record is damaged");
}

static void a_full_store_fails_the_write_and_recovers_by_a_delete(void **state)
{
    struct fixture *fixture = *state;
    struct oracle oracle = {0};
    fixture->max_bytes = 3 << 20;
    fixture_reopen(fixture);
    oracle_append(&oracle, PATTERN_RANDOM, 3 << 20);
    for (size_t round = 0; round < 5; round++) {
        char name[] = "0";
        enum fault_kind kind;
        while ((kind = fixture_upload(fixture, name, (struct upload_request){.expect = 1}, &oracle,
                                      0)) == FAULT_NONE)
            name[0]++;
        assert_int_equal(kind, FAULT_FULL);
        assert_true(name[0] >= '4');
        assert_true(fixture_agrees(fixture, "0", &oracle, 100));
        assert_true(fixture_usage(fixture).file_bytes <= fixture->max_bytes);
        fixture_check_no_garbage(fixture);
        while (--name[0] >= '0')
            assert_int_equal(fixture_delete(fixture, name), FAULT_NONE);
    }
    oracle_free(&oracle);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        STORE_TEST(a_changed_byte_gives_an_error_and_never_a_wrong_answer),
        STORE_TEST(a_changed_byte_in_a_layer_or_a_stretch_gives_an_error),
        STORE_TEST(a_damaged_vector_refuses_changes_and_can_be_deleted),
        cmocka_unit_test(a_node_with_an_empty_body_is_refused),
        STORE_TEST(a_truncated_emptied_or_foreign_file_is_refused),
        STORE_TEST(a_file_that_lacks_only_free_pages_opens),
        STORE_TEST(an_unknown_version_is_refused),
        STORE_TEST(a_damaged_table_is_refused),
        STORE_TEST(a_full_store_fails_the_write_and_recovers_by_a_delete),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
