/* A vector of any length as the ascending edges of its runs of ones: the oracle for vectors that
 * are too long to have a byte for each bit. */
#ifndef TESTS_SUPPORT_MODEL_H
#define TESTS_SUPPORT_MODEL_H

#include "tests/support/fixture.h"

/* Starts as {0}. */
struct model {
    bool exists;
    uint64_t length;
    size_t count, capacity;
    uint64_t *edges;
};

void model_free(struct model *model);

/* The run starts at or after the last one's end. */
void model_add_run(struct model *model, uint64_t start, uint64_t end);

/* The positions are in any order, and it sorts them. Repeats count once, or with `toggles` flip. */
struct model model_of_positions(uint64_t *positions, size_t count, bool toggles);

/* Random bits of some kind, whose length is up to 2^log_length. */
struct model model_random(uint32_t log_length);

/* TERM_NOT gives a AND NOT b. The result is as long as the longer. */
struct model model_combine(const struct model *a, enum term op, const struct model *b);

/* Replaces `a` with that. */
void model_apply(struct model *a, enum term op, const struct model *b);

bool model_bit(const struct model *model, uint64_t position);
uint64_t model_ones(const struct model *model);

/* A position below `limit`, often near an edge. */
uint64_t model_position(const struct model *model, uint64_t limit);

enum fault_kind model_upload(struct fixture *fixture, const char *name,
                             struct upload_request request, const struct model *model);

/* Asserts that queries of every kind, taken as a set, and an export of a range are right. */
void model_check(struct fixture *fixture, const char *name, const struct model *model);

#endif
