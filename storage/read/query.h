/* Answers batches of queries from a view. All are made of rank and select. */
#ifndef STORAGE_READ_QUERY_H
#define STORAGE_READ_QUERY_H

#include "storage/base/command.h"
#include "storage/read/view.h"

/* Queries are located, sorted by encoding and answered in groups of up to this many. */
#define QUERY_GROUP_MAX 512

/* Fails, naming the value and its limit, unless all values are in range. */
bool query_check(const struct view *view, enum query_kind kind, const uint64_t *values,
                 size_t count, struct fault *fault);

/* Replaces checked values with their answers. */
bool query_answer(struct view *view, enum query_kind kind, uint64_t *values, size_t count,
                  struct fault *fault);

#endif
