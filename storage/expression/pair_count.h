/* Counts an expression of one or two names with little or no evaluating. Any function of two
 * vectors follows from their own counts, which are ranks, and from that of their AND. For example,
 * |a OR b| is |a| + |b| - |a AND b|. */
#ifndef STORAGE_EXPRESSION_PAIR_COUNT_H
#define STORAGE_EXPRESSION_PAIR_COUNT_H

#include "storage/base/command.h"
#include "storage/view/reader.h"

/* The count is `known` plus `weight` times the ones of `a & b` in [from, to), modulo 2^64. */
struct pair_count {
    uint64_t known;
    uint64_t weight; /* 0 if nothing is left to count. */
    uint64_t from, to;
};

/* The expression is checked. */
bool pair_count(const struct expression *expression, struct range range, struct reader *reader,
                struct lookup lookup, struct pair_count *count, struct fault *fault);

#endif
