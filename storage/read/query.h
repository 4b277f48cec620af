/* Answers batches of queries from a view. All are made of rank and select. */
#ifndef STORAGE_QUERY_H
#define STORAGE_QUERY_H

#include "storage/read/reader.h"

/* What next and prev answer when there is no such one. */
#define QUERY_NONE UINT64_MAX

enum query_kind {
    QUERY_RANK,
    QUERY_RANK_ZEROS,
    QUERY_SELECT,
    QUERY_SELECT_ZEROS,
    QUERY_GET,
    QUERY_COUNT, /* Takes two values, from and to, for each answer. */
    QUERY_NEXT,
    QUERY_PREV,
    QUERY_KINDS,
};

static inline size_t query_answer_count(enum query_kind kind, size_t value_count)
{
    return kind == QUERY_COUNT ? value_count / 2 : value_count;
}

/* Fails, naming the value and its limit, unless all values are in range. */
bool query_check(const struct view *view, enum query_kind kind, const uint64_t *values,
                 size_t count, struct fault *fault);

/* Replaces checked values with their answers. */
bool query_answer(struct view *view, enum query_kind kind, uint64_t *values, size_t count,
                  struct fault *fault);

#endif
