#include "tests/support/fixture.h"

#include <ftw.h>
#include <stdio.h>
#include <stdlib.h>

#include "storage/db/calls.h"

/* Upkeep that is due later, such as an expiry, is not waited for. */
#define SOON_NS (20 * MILLISECOND_NS)

bool fixture_open(struct fixture *fixture)
{
    struct store_options options = {fixture->path,       fixture->max_bytes, "auto",
                                    FIXTURE_CACHE_BYTES, STORE_CREATES,      .downloads_max = 16};
    if (!store_open(&options, &fixture->store, &fixture->fault))
        return false;
    fixture->db = &fixture->store->context.db;
    fixture->reader = store_reader_new(fixture->store, 16 << 20);
    fixture->origin = store_origin_new();
    if (fixture->smallest_steps)
        fixture->store->scheduler.pass_ns = 0;
    return true;
}

void fixture_close(struct fixture *fixture)
{
    if (!fixture->store)
        return;
    fixture_write(fixture, (struct command){.kind = COMMAND_ABORT});
    store_download_close(&fixture->download);
    store_origin_free(fixture->origin);
    store_reader_free(fixture->reader);
    assert_int_equal(store_budget(fixture->store)->used_bytes, 0);
    store_close(fixture->store);
    fixture->store = NULL;
}

void fixture_reopen(struct fixture *fixture)
{
    fixture_close(fixture);
    assert_true(fixture_open(fixture));
}

int fixture_setup(void **state)
{
    struct fixture *fixture = *state = calloc(1, sizeof *fixture);
    const char *directory = getenv("TMPDIR");
    snprintf(fixture->path, sizeof fixture->path, "%s/rankd-test-XXXXXX",
             directory ? directory : "/tmp");
    fixture->max_bytes = UINT64_C(4) << 30;
    return mkdtemp(fixture->path) && fixture_open(fixture) ? 0 : 1;
}

static int remove_file(const char *path, const struct stat *file, int kind, struct FTW *walk)
{
    (void)file, (void)kind, (void)walk;
    return remove(path);
}

int fixture_teardown(void **state)
{
    struct fixture *fixture = *state;
    fixture_close(fixture);
    int result = nftw(fixture->path, remove_file, 4, FTW_DEPTH | FTW_PHYS);
    free(fixture);
    return result;
}

struct name name_of(const char *text)
{
    struct name name;
    struct fault fault;
    assert_true(name_set(&name, bytes_of_text(text), &fault));
    return name;
}

struct write write_of(struct command *command, struct origin *origin)
{
    return (struct write){.command = command, .origin = origin, .deadline_ns = CLOCK_NEVER};
}

void fixture_settle(struct fixture *fixture, struct write_list *over)
{
    while (store_pass_due_ns(fixture->store) <= clock_now_ns() + SOON_NS) {
        fixture->commits += store_pass(fixture->store, over);
        store_reader_rest_if_stale(fixture->reader);
    }
}

enum fault_kind fixture_write(struct fixture *fixture, struct command command)
{
    struct write write = write_of(&command, fixture->origin);
    struct write_list over = {0};
    store_add_write(fixture->store, &write);
    fixture_settle(fixture, &over);
    assert_ptr_equal(over.first, &write);
    fixture->fault = write.fault;
    fixture->result = write.result;
    return write.fault.kind;
}

void fixture_lengthen_passes(struct fixture *fixture)
{
    fixture->store->scheduler.pass_ns = 3600 * SECOND_NS;
}

void fixture_hold_folds(struct fixture *fixture)
{
    fixture->store->scheduler.folds.resting_until_ns = CLOCK_NEVER;
}

void fixture_fold_a_block(struct fixture *fixture, const char *name)
{
    struct write_context *context = &fixture->store->scheduler.context;
    struct name checked = name_of(name);
    struct vector vector;
    context->stop_ns = 0;
    txn_begin(fixture->db, &context->txn);
    assert_true(folding_step(context, &checked, &vector, &fixture->fault));
    assert_true(txn_commit(&context->txn, &fixture->fault));
}

bool fixture_read(struct fixture *fixture, struct read *read)
{
    enum read_state state = READ_PAUSED;
    read->download = &fixture->download;
    while (state == READ_PAUSED)
        state = store_read(fixture->reader, read,
                           (struct pace){fixture->smallest_steps ? 0 : CLOCK_NEVER, true});
    fixture->fault = read->fault;
    return state == READ_DONE;
}

static struct chunk make_chunk(const struct oracle *oracle, size_t from, size_t length)
{
    enum chunk_form form = (enum chunk_form)random_below(3);
    if (form == CHUNK_BITS)
        return (struct chunk){length, form, oracle_pack(oracle, from, length), (length + 7) / 8, 0};
    const uint8_t *bits = oracle->bits + from;
    uint64_t *values = calloc(length + 2, sizeof *values);
    size_t count = 0;
    for (size_t i = 0; i <= length; i++) {
        bool bit = i < length && bits[i];
        if (form == CHUNK_POSITIONS ? bit : bit != (i > 0 && bits[i - 1]))
            values[count++] = i;
    }
    return (struct chunk){length, form, values, count * sizeof *values, 0};
}

static struct command first_chunk(const char *name, struct upload_request request, bool replace)
{
    return (struct command){
        .kind = request.append ? COMMAND_APPEND : COMMAND_BUILD,
        .name = bytes_of_text(name),
        .upload.options = {replace, request.layout, request.expect, request.has_at, request.at}};
}

enum fault_kind fixture_upload(struct fixture *fixture, const char *name,
                               struct upload_request request, const struct oracle *oracle,
                               size_t from)
{
    struct command command = first_chunk(name, request, true);
    for (command.upload.more = true; command.upload.more; command.kind = COMMAND_FEED) {
        size_t left = oracle->length - from;
        command.upload.more = !random_below(2);
        command.upload.chunk =
            make_chunk(oracle, from, command.upload.more ? edgy_below(left + 1) : left);
        from += command.upload.chunk.length;
        enum fault_kind kind = fixture_write(fixture, command);
        free((void *)command.upload.chunk.data);
        if (kind != FAULT_NONE)
            return kind;
    }
    return FAULT_NONE;
}

enum fault_kind fixture_chunk(struct fixture *fixture, const char *name,
                              struct upload_request request, bool replace, struct chunk chunk)
{
    struct command command = first_chunk(name, request, replace);
    command.upload.chunk = chunk;
    return fixture_write(fixture, command);
}

enum fault_kind fixture_runs(struct fixture *fixture, const char *name,
                             struct upload_request request, uint64_t length, const uint64_t *edges,
                             size_t edge_count)
{
    return fixture_chunk(fixture, name, request, false,
                         (struct chunk){length, CHUNK_RUNS, edges, 8 * edge_count, 0});
}

enum fault_kind fixture_change(struct fixture *fixture, const char *name, bool bit,
                               uint64_t *positions, size_t count)
{
    return fixture_write(fixture, (struct command){.kind = bit ? COMMAND_SET : COMMAND_CLEAR,
                                                   .name = bytes_of_text(name),
                                                   .change = {positions, count}});
}

enum fault_kind fixture_combine(struct fixture *fixture, enum combine_operator op, const char *name,
                                const char *first, const char *second)
{
    const struct bytes sources[] = {bytes_of_text(first), bytes_of_text(second)};
    return fixture_write(fixture, (struct command){.kind = COMMAND_COMBINE,
                                                   .name = bytes_of_text(name),
                                                   .combine = {op, sources, 2}});
}

enum fault_kind fixture_rename(struct fixture *fixture, const char *name, const char *new_name,
                               bool replace)
{
    return fixture_write(fixture, (struct command){.kind = COMMAND_RENAME,
                                                   .name = bytes_of_text(name),
                                                   .rename = {bytes_of_text(new_name), replace}});
}

enum fault_kind fixture_delete(struct fixture *fixture, const char *name)
{
    return fixture_write(fixture,
                         (struct command){.kind = COMMAND_REMOVE, .name = bytes_of_text(name)});
}

bool fixture_query(struct fixture *fixture, const char *name, enum query_kind kind,
                   uint64_t *values, size_t count)
{
    struct command command = {COMMAND_QUERY, bytes_of_text(name), .query = {kind, values, count}};
    struct read read = {.command = &command};
    read.answers = values;
    bool answered = fixture_read(fixture, &read);
    store_read_end(&read);
    return answered;
}

bool fixture_inspect(struct fixture *fixture, enum command_kind kind, const char *name,
                     struct result *result)
{
    struct command command = {.kind = kind, .name = bytes_of_text(name)};
    struct read read = {.command = &command};
    bool done = fixture_read(fixture, &read);
    *result = read.result;
    store_read_end(&read);
    return done;
}

uint64_t fixture_ask(struct fixture *fixture, const char *name, enum query_kind kind,
                     uint64_t value)
{
    assert_true(fixture_query(fixture, name, kind, &value, 1));
    return value;
}

static uint64_t expected_answer(const struct oracle *oracle, enum query_kind kind,
                                const uint64_t *values, size_t i)
{
    uint64_t value = values[kind == QUERY_COUNT ? 2 * i : i];
    switch (kind) {
    case QUERY_RANK:
        return oracle->ranks[value];
    case QUERY_RANK_ZEROS:
        return value - oracle->ranks[value];
    case QUERY_GET:
        return oracle->bits[value];
    case QUERY_COUNT:
        return oracle->ranks[values[2 * i + 1]] - oracle->ranks[value];
    case QUERY_NEXT:
        return oracle->ranks[value] < oracle->ones ? oracle->positions[1][oracle->ranks[value]]
                                                   : QUERY_NONE;
    case QUERY_PREV:
        return oracle->ranks[value + 1] ? oracle->positions[1][oracle->ranks[value + 1] - 1]
                                        : QUERY_NONE;
    default:
        return oracle->positions[kind == QUERY_SELECT][value];
    }
}

static bool kind_agrees(struct fixture *fixture, const char *name, const struct oracle *oracle,
                        enum query_kind kind, size_t count)
{
    const size_t limits[] = {
        oracle->length + 1, oracle->length + 1, oracle->ones,   oracle->length - oracle->ones,
        oracle->length,     oracle->length + 1, oracle->length, oracle->length};
    uint64_t limit = limits[kind];
    count = min64(count, limit);
    uint64_t *values = calloc(4 * count + 1, sizeof *values);
    uint64_t *answers = values + 2 * count;
    size_t width = kind == QUERY_COUNT ? 2 : 1;
    for (size_t i = 0; i < count; i++) {
        uint64_t value = count == limit ? i : edgy_below(limit);
        values[width * i] = value;
        values[width * i + width - 1] = width == 2 ? value + edgy_below(limit - value) : value;
    }
    memcpy(answers, values, width * count * sizeof *values);
    bool answered = fixture_query(fixture, name, kind, answers, width * count);
    for (size_t i = 0; answered && i < count; i++)
        assert_int_equal(answers[i], expected_answer(oracle, kind, values, i));
    free(values);
    if (!answered)
        return false;
    assert_false(fixture_query(fixture, name, kind, (uint64_t[]){limit, limit}, 2));
    assert_int_equal(fixture->fault.kind, FAULT_RANGE);
    return true;
}

bool fixture_agrees(struct fixture *fixture, const char *name, struct oracle *oracle, size_t count)
{
    struct result stat;
    if (!fixture_inspect(fixture, COMMAND_STAT, name, &stat))
        return false;
    oracle_index(oracle);
    assert_int_equal(stat.summary.length, oracle->length);
    assert_int_equal(stat.summary.ones, oracle->ones);
    for (enum query_kind kind = 0; kind < QUERY_KINDS; kind++)
        if (!kind_agrees(fixture, name, oracle, kind, count))
            return false;
    return true;
}

const struct snapshot *fixture_snapshot(struct fixture *fixture)
{
    assert_true(reader_begin(fixture->reader, &fixture->fault));
    return fixture->reader->own;
}

struct vector_stat fixture_survey(struct fixture *fixture, const char *name)
{
    struct result result;
    assert_true(fixture_inspect(fixture, COMMAND_VERIFY, name, &result));
    assert_true(fixture_inspect(fixture, COMMAND_STAT, name, &result));
    return result.stat;
}

struct store_usage fixture_usage(struct fixture *fixture)
{
    struct store_usage usage;
    assert_true(store_check(fixture->store, &usage, &fixture->fault));
    return usage;
}

static uint64_t sum_of_values(MDB_txn *txn, MDB_dbi db)
{
    MDB_cursor *cursor;
    MDB_val key;
    MDB_val data;
    uint64_t bytes = 0;
    assert_int_equal(mdb_cursor_open(txn, db, &cursor), 0);
    while (mdb_cursor_get(cursor, &key, &data, MDB_NEXT) == 0)
        bytes += data.mv_size;
    mdb_cursor_close(cursor);
    return bytes;
}

void fixture_check_no_garbage(struct fixture *fixture)
{
    const struct databases *db = &fixture->db->databases;
    struct command command = {.kind = COMMAND_LIST};
    struct read list = {.command = &command};
    fixture_write(fixture, (struct command){.kind = COMMAND_ABORT});
    assert_true(fixture_read(fixture, &list));
    uint64_t stored_bytes = 0;
    for (size_t i = 0; i < list.result.listing.count; i++) {
        struct name name;
        assert_true(name_set(&name, list.result.listing.items[i].name, &fixture->fault));
        stored_bytes += fixture_survey(fixture, name.text).stored_bytes;
    }
    store_read_end(&list);
    MDB_txn *txn = fixture_snapshot(fixture)->mdb;
    assert_int_equal(sum_of_values(txn, db->vectors) + sum_of_values(txn, db->parts), stored_bytes);
    assert_int_equal(sum_of_values(txn, db->garbage), 0);
}
