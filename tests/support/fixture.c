#include "tests/support/fixture.h"

#include <ftw.h>
#include <stdio.h>
#include <stdlib.h>

#include "storage/read/listing.h"

bool fixture_open(struct fixture *fixture)
{
    struct store_options options = {fixture->path, fixture->max_bytes, codec_kernel(0)};
    if (!store_open(&options, &fixture->store, &fixture->fault))
        return false;
    reader_init(&fixture->reader, fixture->store);
    return true;
}

void fixture_close(struct fixture *fixture)
{
    if (!fixture->store)
        return;
    fixture_write(fixture, (struct write){.kind = WRITE_ABORT});
    reader_free(&fixture->reader);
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
    assert_true(name_set(&name, text, strlen(text), &fault));
    return name;
}

enum fault_kind fixture_write(struct fixture *fixture, struct write write)
{
    struct write_queue queue = {0};
    struct write_queue finished = {0};
    write.origin = &fixture->origin;
    write_queue_push(&queue, &write);
    while (commit_is_due(fixture->store, &queue)) {
        commit_pass(fixture->store, &queue, &finished);
        reader_release_stale(&fixture->reader);
    }
    assert_ptr_equal(finished.first, &write);
    fixture->fault = write.fault;
    return write.fault.kind;
}

static struct chunk make_chunk(const struct oracle *oracle, size_t from, size_t length)
{
    enum chunk_form form = (enum chunk_form)random_below(3);
    if (form == CHUNK_BITS)
        return (struct chunk){length, form, oracle_pack(oracle, from, length), (length + 7) / 8};
    const uint8_t *bits = oracle->bits + from;
    uint64_t *values = calloc(length + 2, sizeof *values);
    size_t count = 0;
    for (size_t i = 0; i <= length; i++) {
        bool bit = i < length && bits[i];
        if (form == CHUNK_POSITIONS ? bit : bit != (i > 0 && bits[i - 1]))
            values[count++] = i;
    }
    return (struct chunk){length, form, values, count * sizeof *values};
}

enum fault_kind fixture_upload(struct fixture *fixture, const char *name,
                               struct upload_request request, const struct oracle *oracle,
                               size_t from)
{
    struct write write = {.kind = WRITE_UPLOAD, .name = name_of(name), .replace = true};
    write.upload.request = request;
    for (write.upload.first = true; !write.upload.last; write.upload.first = false) {
        size_t left = oracle->length - from;
        write.upload.last = random_below(2);
        write.upload.chunk =
            make_chunk(oracle, from, write.upload.last ? left : edgy_below(left + 1));
        from += write.upload.chunk.length;
        enum fault_kind kind = fixture_write(fixture, write);
        free((void *)write.upload.chunk.data);
        if (kind != FAULT_NONE)
            return kind;
    }
    return FAULT_NONE;
}

enum fault_kind fixture_runs(struct fixture *fixture, const char *name,
                             struct upload_request request, uint64_t length, const uint64_t *edges,
                             size_t edge_count)
{
    return fixture_write(
        fixture, (struct write){
                     .kind = WRITE_UPLOAD,
                     .name = name_of(name),
                     .upload = {true, true, request, {length, CHUNK_RUNS, edges, 8 * edge_count}}});
}

enum fault_kind fixture_change(struct fixture *fixture, const char *name, bool bit,
                               uint64_t *positions, size_t count)
{
    return fixture_write(fixture, (struct write){.kind = WRITE_CHANGE,
                                                 .name = name_of(name),
                                                 .change = {bit, positions, count}});
}

enum fault_kind fixture_combine(struct fixture *fixture, enum plain_operator op, const char *name,
                                const char *first, const char *second)
{
    const struct name sources[] = {name_of(first), name_of(second)};
    return fixture_write(
        fixture,
        (struct write){.kind = WRITE_COMBINE, .name = name_of(name), .combine = {op, sources, 2}});
}

enum fault_kind fixture_delete(struct fixture *fixture, const char *name)
{
    return fixture_write(fixture, (struct write){.kind = WRITE_DELETE, .name = name_of(name)});
}

static bool find(struct fixture *fixture, const char *name, struct view **view)
{
    struct name checked = name_of(name);
    return reader_begin(&fixture->reader, &fixture->fault) &&
           reader_view(&fixture->reader, &checked, view, &fixture->fault);
}

bool fixture_query(struct fixture *fixture, const char *name, enum query_kind kind,
                   uint64_t *values, size_t count)
{
    struct view *view;
    return find(fixture, name, &view) && query_check(view, kind, values, count, &fixture->fault) &&
           query_answer(view, kind, values, count, &fixture->fault);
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
    struct view *view;
    if (!find(fixture, name, &view))
        return false;
    oracle_index(oracle);
    assert_int_equal(view->length, oracle->length);
    assert_int_equal(view->ones, oracle->ones);
    for (enum query_kind kind = 0; kind < QUERY_KINDS; kind++)
        if (!kind_agrees(fixture, name, oracle, kind, count))
            return false;
    return true;
}

struct survey fixture_survey(struct fixture *fixture, const char *name)
{
    struct name checked = name_of(name);
    struct survey survey;
    assert_true(reader_begin(&fixture->reader, &fixture->fault));
    assert_true(survey_vector(fixture->store, fixture->reader.txn, &checked, true, &survey,
                              &fixture->fault));
    return survey;
}

struct store_usage fixture_usage(struct fixture *fixture)
{
    struct store_usage usage;
    assert_true(reader_begin(&fixture->reader, &fixture->fault));
    assert_true(store_usage(fixture->store, fixture->reader.txn, &usage, &fixture->fault));
    return usage;
}

static uint64_t value_bytes(MDB_txn *txn, MDB_dbi db)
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
    static struct listing listing;
    const struct databases *db = &fixture->store->db;
    fixture_write(fixture, (struct write){.kind = WRITE_NOTHING});
    assert_true(reader_begin(&fixture->reader, &fixture->fault));
    MDB_txn *txn = fixture->reader.txn;
    assert_true(listing_read(fixture->store, txn, value_of("", 0), value_of("", 0), &listing,
                             &fixture->fault));
    uint64_t stored_bytes = 0;
    for (size_t i = 0; i < listing.count; i++) {
        char name[NAME_BYTES_MAX + 1] = "";
        memcpy(name, listing.items[i].name.mv_data, listing.items[i].name.mv_size);
        stored_bytes += fixture_survey(fixture, name).stored_bytes;
    }
    assert_int_equal(value_bytes(txn, db->vectors) + value_bytes(txn, db->parts), stored_bytes);
    assert_int_equal(value_bytes(txn, db->garbage), 0);
}
