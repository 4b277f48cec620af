/* A real store in a fresh directory, written as the daemon's writer does and checked against the
 * oracle. */
#ifndef TESTS_FIXTURE_H
#define TESTS_FIXTURE_H

#include "storage/read/query.h"
#include "storage/read/survey.h"
#include "storage/write/commit.h"
#include "tests/support/oracle.h"

struct fixture {
    char path[256];
    uint64_t max_bytes;
    struct store *store;
    struct reader reader;
    struct write_origin origin;
    struct fault fault; /* The last write's or check's. */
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

/* Runs a write, and the upkeep after it, to the end. */
enum fault_kind fixture_write(struct fixture *fixture, struct write write);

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
enum fault_kind fixture_combine(struct fixture *fixture, enum plain_operator op, const char *name,
                                const char *first, const char *second);
enum fault_kind fixture_delete(struct fixture *fixture, const char *name);

/* False with the fault if the store refuses. */
bool fixture_query(struct fixture *fixture, const char *name, enum query_kind kind,
                   uint64_t *values, size_t count);
uint64_t fixture_ask(struct fixture *fixture, const char *name, enum query_kind kind,
                     uint64_t value);

/* Asserts that every answer to `count` queries of each kind is right; with `count` above the
 * length, to all. False with the fault if the store refuses some. */
bool fixture_agrees(struct fixture *fixture, const char *name, struct oracle *oracle, size_t count);

/* Verifies the vector too. */
struct survey fixture_survey(struct fixture *fixture, const char *name);
struct store_usage fixture_usage(struct fixture *fixture);

/* Asserts that the store has no part but those of its vectors. */
void fixture_check_no_garbage(struct fixture *fixture);

#endif
