/* Fails the first allocation, write or sync of a write, then the second, and so on until one runs
 * through. LMDB is linked statically here, so that the linker's --wrap reaches its calls too. */
#include "tests/support/fixture.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/uio.h>
#include <unistd.h>

static long calls_left = -1; /* Until the one that fails. */
static bool struck;
static bool in_store; /* The test's own allocations do not count. */

static bool fails(int code)
{
    if (!in_store || calls_left < 0 || calls_left-- > 0)
        return false;
    struck = true;
    errno = code;
    return true;
}

/* NOLINTBEGIN(bugprone-reserved-identifier,bugprone-macro-parentheses): the linker sets the names.
 */
#define WRAP(type, name, failure, code, parameters, arguments)                                     \
    type __real_##name parameters;                                                                 \
    type __wrap_##name parameters                                                                  \
    {                                                                                              \
        return fails(code) ? (failure) : __real_##name arguments;                                  \
    }

WRAP(void *, malloc, NULL, ENOMEM, (size_t size), (size))
WRAP(void *, calloc, NULL, ENOMEM, (size_t count, size_t size), (count, size))
WRAP(void *, realloc, NULL, ENOMEM, (void *old, size_t size), (old, size))
WRAP(void *, aligned_alloc, NULL, ENOMEM, (size_t alignment, size_t size), (alignment, size))
WRAP(ssize_t, pwrite, -1, ENOSPC, (int fd, const void *bytes, size_t size, off_t at),
     (fd, bytes, size, at))
WRAP(ssize_t, writev, -1, EIO, (int fd, const struct iovec *parts, int count), (fd, parts, count))
WRAP(int, fdatasync, -1, EIO, (int fd), (fd))

bool __real_store_pass(struct store *store, struct write_list *over);
bool __wrap_store_pass(struct store *store, struct write_list *over)
{
    in_store = true;
    bool committed = __real_store_pass(store, over);
    in_store = false;
    return committed;
}
/* NOLINTEND(bugprone-reserved-identifier,bugprone-macro-parentheses) */

/* Each does one write to "v", and leaves in `bits` what "v" is if that succeeds. */
static enum fault_kind rebuild(struct fixture *fixture, struct oracle *bits)
{
    oracle_free(bits);
    oracle_append(bits, PATTERN_RANDOM, 300000);
    oracle_append(bits, PATTERN_SPARSE, 300000);
    return fixture_upload(fixture, "v", (struct upload_request){0}, bits, 0);
}

static enum fault_kind append(struct fixture *fixture, struct oracle *bits)
{
    size_t from = bits->length;
    oracle_append(bits, PATTERN_SKEWED, 400000);
    return fixture_upload(fixture, "v", (struct upload_request){.append = true}, bits, from);
}

static enum fault_kind set(struct fixture *fixture, struct oracle *bits)
{
    oracle_append(bits, PATTERN_ZEROS, 300000);
    uint64_t positions[4000]; /* Too many for a layer. */
    for (size_t i = 0; i < COUNT_OF(positions); i++) {
        positions[i] = bits->length - 1 - 223 * i;
        bits->bits[positions[i]] = 1;
    }
    return fixture_change(fixture, "v", true, positions, COUNT_OF(positions));
}

/* The second merges with the first's layer. The third makes a fold due. */
static enum fault_kind flip_a_few(struct fixture *fixture, struct oracle *bits)
{
    uint64_t positions[3][1500];
    struct change changes[3];
    for (size_t c = 0; c < COUNT_OF(changes); c++) {
        changes[c] = (struct change){.name = bytes_of_text("v"),
                                     .op = CHANGE_FLIP,
                                     .positions = positions[c],
                                     .count = c < 2 ? 20 : 1500};
        for (size_t i = 0; i < changes[c].count; i++) {
            positions[c][i] = 397 * i + c / 2;
            bits->bits[positions[c][i] += c * i % 2] ^= 1;
        }
    }
    return fixture_write(fixture, (struct command){COMMAND_CHANGE, .changes = {changes, 3}});
}

/* The range has to fold the layer first. "other" must change exactly if "v" does. */
static enum fault_kind change_two(struct fixture *fixture, struct oracle *bits)
{
    struct change changes[] = {
        {.name = bytes_of_text("v"), .op = CHANGE_FLIP, .positions = (uint64_t[]){7}, .count = 1},
        {.name = bytes_of_text("other"), .op = CHANGE_CLEAR, .has_range = true, .to = 10},
        {.name = bytes_of_text("v"), .op = CHANGE_SET, .has_range = true, .from = 9, .to = 400000}};
    bits->bits[7] ^= 1;
    memset(bits->bits + 9, 1, 400000 - 9);
    enum fault_kind kind =
        fixture_write(fixture, (struct command){COMMAND_CHANGE, .changes = {changes, 3}});
    uint64_t rank = 1000;
    if (fixture_query(fixture, "other", QUERY_RANK, &rank, 1))
        assert_int_equal(rank, kind == FAULT_NONE ? 990 : 1000);
    return kind;
}

static enum fault_kind compact(struct fixture *fixture, struct oracle *bits)
{
    (void)bits;
    return fixture_write(fixture, (struct command){.kind = COMMAND_COMPACT});
}

static enum fault_kind expire(struct fixture *fixture, struct oracle *bits)
{
    (void)bits;
    return fixture_write(fixture, (struct command){COMMAND_EXPIRE, bytes_of_text("v"),
                                                   .expire.after_ms = UINT64_C(1) << 43});
}

static enum fault_kind erase_both(struct fixture *fixture, struct oracle *bits)
{
    struct bytes names[] = {bytes_of_text("other"), bytes_of_text("v")};
    oracle_free(bits);
    return fixture_write(fixture, (struct command){COMMAND_REMOVE_MANY, .remove_many = {names, 2}});
}

static enum fault_kind combine(struct fixture *fixture, struct oracle *bits)
{
    memset(bits->bits, 1, 1000);
    return fixture_combine(fixture, COMBINE_OR, "v", "v", "other");
}

static enum fault_kind move(struct fixture *fixture, struct oracle *bits)
{
    oracle_free(bits);
    oracle_append(bits, PATTERN_ONES, 1000);
    return fixture_rename(fixture, "other", "v", true);
}

static enum fault_kind erase(struct fixture *fixture, struct oracle *bits)
{
    oracle_free(bits);
    return fixture_delete(fixture, "v");
}

/* Returns the commits of the write that met no failure. */
static size_t fail_each_step(struct fixture *fixture,
                             enum fault_kind (*write)(struct fixture *, struct oracle *))
{
    size_t failures = 0;
    size_t commits = 0;
    struck = true;
    for (long step = 0; struck; step++) {
        struct oracle before = {0};
        struct oracle after = {0};
        random_restart(5);
        assert_int_equal(rebuild(fixture, &before), FAULT_NONE);
        before.bits[299999] = before.bits[300001] = 1; /* So that "v" has a layer. */
        assert_int_equal(fixture_change(fixture, "v", true, (uint64_t[]){299999, 300001}, 2),
                         FAULT_NONE);
        struct chunk ones = {1000, CHUNK_RUNS, (uint64_t[]){0, 1000}, 16, 0};
        assert_int_equal(fixture_chunk(fixture, "other", (struct upload_request){0}, true, ones),
                         FAULT_NONE);
        oracle_append(&after, PATTERN_ZEROS, before.length);
        memcpy(after.bits, before.bits, before.length);

        struck = false;
        calls_left = step;
        fixture->commits = 0;
        enum fault_kind kind = write(fixture, &after);
        commits = fixture->commits;
        calls_left = -1;
        assert_true(kind == FAULT_NONE || (struck && (kind == FAULT_SYSTEM || kind == FAULT_FULL)));
        failures += kind != FAULT_NONE;

        /* After a failed write of its meta page, LMDB refuses everything until it is reopened. */
        struct oracle *expected = kind == FAULT_NONE ? &after : &before;
        if (expected->bits && !fixture_agrees(fixture, "v", expected, 50))
            assert_non_null(strstr(fixture->fault.text, "MDB_PANIC"));
        fixture_reopen(fixture);
        assert_int_equal(fixture_agrees(fixture, "v", expected, 50), expected->bits != NULL);
        fixture_check_no_garbage(fixture);
        oracle_free(&before);
        oracle_free(&after);
    }
    assert_true(failures >= 1);
    return commits;
}

static void a_failed_step_leaves_the_store_whole(void **state)
{
    enum fault_kind (*const writes[])(struct fixture *, struct oracle *) = {
        rebuild, append, set,        flip_a_few, change_two, combine,
        move,    erase,  erase_both, expire,     compact};
    for (size_t i = 0; i < COUNT_OF(writes); i++)
        fail_each_step(*state, writes[i]);
}

static void a_write_that_spans_transactions_fails_as_a_whole(void **state)
{
    struct fixture *fixture = *state;
    fixture->smallest_steps = true;
    fixture_reopen(fixture);
    assert_true(fail_each_step(fixture, set) >= 3);
    assert_true(fail_each_step(fixture, change_two) >= 3);
    assert_true(fail_each_step(fixture, combine) >= 3);
    assert_true(fail_each_step(fixture, append) >= 2);
}

static void a_sweep_that_met_a_full_disk_is_made_up_for(void **state)
{
    struct fixture *fixture = *state;
    struct oracle bits = {0};
    struck = true;
    for (long step = 0; struck; step++) {
        assert_int_equal(rebuild(fixture, &bits), FAULT_NONE);
        struck = false;
        calls_left = step;
        fixture_delete(fixture, "v");
        calls_left = -1;
        if (!reader_begin(fixture->reader, &fixture->fault)) /* MDB_PANIC, as above. */
            fixture_reopen(fixture);
        fixture_check_no_garbage(fixture);
    }
    oracle_free(&bits);
}

int main(void)
{
    const struct CMUnitTest tests[] = {STORE_TEST(a_failed_step_leaves_the_store_whole),
                                       STORE_TEST(a_write_that_spans_transactions_fails_as_a_whole),
                                       STORE_TEST(a_sweep_that_met_a_full_disk_is_made_up_for)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
