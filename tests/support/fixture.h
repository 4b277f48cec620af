/* A real store in a fresh directory, written as the daemon's writer does and checked against the
 * oracle. */
#ifndef TESTS_FIXTURE_H
#define TESTS_FIXTURE_H

#include "storage/db/catalogue.h"
#include "storage/store.h"
#include "storage/store_inside.h"
#include "tests/support/oracle.h"

#define FIXTURE_CACHE_BYTES (2 << 20)

struct fixture {
    char path[256];
    uint64_t max_bytes;
    bool smallest_steps; /* From the next opening on, work pauses as often as it can. */
    struct store *store;
    struct db *db;
    struct reader *reader;
    struct origin *origin;
    struct download *download;
    size_t commits;
    struct result result; /* The last write's. */
    struct fault fault;   /* The last write's or check's. */
};

/* What the first chunk of a build or an append says. */
struct upload_request {
    bool append, has_at;
    uint64_t at;
    struct layout layout;
    uint64_t expect;
};

/* For cmocka_unit_test_setup_teardown. */
int fixture_setup(void **state);
int fixture_teardown(void **state);
#define STORE_TEST(function)                                                                       \
    cmocka_unit_test_setup_teardown(function, fixture_setup, fixture_teardown)

void fixture_close(struct fixture *fixture);
bool fixture_open(struct fixture *fixture);
void fixture_reopen(struct fixture *fixture);

struct name name_of(const char *text);

struct write write_of(struct command *command, struct origin *origin);

/* Runs the writes that the store has, and the upkeep after them, to the end. */
void fixture_settle(struct fixture *fixture, struct write_list *over);

/* Does that for one write. */
enum fault_kind fixture_write(struct fixture *fixture, struct command command);

/* Keeps the clock from cutting a write into several commits, until the store is opened again. */
void fixture_lengthen_passes(struct fixture *fixture);

/* Keeps folds from running by themselves, until the store is opened again. */
void fixture_hold_folds(struct fixture *fixture);

/* Folds the least that a step can, which is one block. */
void fixture_fold_a_block(struct fixture *fixture, const char *name);

/* Runs a read to its end, which the caller then ends. False with the fault if it fails. */
bool fixture_read(struct fixture *fixture, struct read *read);

/* One chunk as a whole build or append. */
enum fault_kind fixture_chunk(struct fixture *fixture, const char *name,
                              struct upload_request request, bool replace, struct chunk chunk);

/* Sends the oracle's bits from `from` on, in chunks of random sizes and forms. A build replaces. */
enum fault_kind fixture_upload(struct fixture *fixture, const char *name,
                               struct upload_request request, const struct oracle *oracle,
                               size_t from);

/* One chunk of runs, as a whole build or append. */
enum fault_kind fixture_runs(struct fixture *fixture, const char *name,
                             struct upload_request request, uint64_t length, const uint64_t *edges,
                             size_t edge_count);

enum fault_kind fixture_change(struct fixture *fixture, const char *name, bool bit,
                               uint64_t *positions, size_t count);
enum fault_kind fixture_combine(struct fixture *fixture, enum combine_operator op, const char *name,
                                const char *first, const char *second);
enum fault_kind fixture_rename(struct fixture *fixture, const char *name, const char *new_name,
                               bool replace);
enum fault_kind fixture_delete(struct fixture *fixture, const char *name);

/* False with the fault if the store refuses. */
bool fixture_query(struct fixture *fixture, const char *name, enum query_kind kind,
                   uint64_t *values, size_t count);
uint64_t fixture_ask(struct fixture *fixture, const char *name, enum query_kind kind,
                     uint64_t value);

/* Asserts that every answer to `count` queries of each kind is right; with `count` above the
 * length, to all. False with the fault if the store refuses some. */
bool fixture_agrees(struct fixture *fixture, const char *name, struct oracle *oracle, size_t count);

/* A stat or a verify. False with the fault if it fails. */
bool fixture_inspect(struct fixture *fixture, enum command_kind kind, const char *name,
                     struct result *result);

/* The snapshot of the fixture's reader, moved to the latest. */
const struct snapshot *fixture_snapshot(struct fixture *fixture);

/* Verifies the vector too. */
struct vector_stat fixture_survey(struct fixture *fixture, const char *name);
struct store_usage fixture_usage(struct fixture *fixture);

/* Asserts that the store has no part but those of its vectors. */
void fixture_check_no_garbage(struct fixture *fixture);

#endif
