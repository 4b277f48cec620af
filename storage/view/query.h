/* Answers batches of queries from a view. All are made of rank and select. */
#ifndef STORAGE_VIEW_QUERY_H
#define STORAGE_VIEW_QUERY_H

#include "storage/base/command.h"
#include "storage/view/base_query.h"

/* Fails, naming the value and its limit, unless all values are in range. A vector that is taken
 * as a set goes on with zeros, so then any value is. */
bool query_check(const struct view *view, enum query_kind kind, bool as_set, const uint64_t *values,
                 size_t count, struct fault *fault);

/* Answers checked values. `answers` may be `values`. The caller trims the reader now and then. */
bool query_answer_to(struct view *view, enum query_kind kind, const uint64_t *values, size_t count,
                     uint64_t *answers, struct fault *fault);

static inline bool query_answer(struct view *view, enum query_kind kind, uint64_t *values,
                                size_t count, struct fault *fault)
{
    return query_answer_to(view, kind, values, count, values, fault);
}

/* One rank that needs no loading, or else QUERY_NONE. */
HOT_INLINE uint64_t query_try_rank(const struct view *view, uint64_t position)
{
    if (!view->overlay)
        return base_try_rank(view, position);
    uint64_t rank = base_try_rank(view, position);
    for (uint32_t i = 0; rank != QUERY_NONE && i < view->overlay->count; i++)
        layer_add_gains(&view->overlay->layers[i], &position, &rank, 1);
    return rank;
}

#endif
