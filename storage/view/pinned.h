/* A vector with all of it loaded and checked. Queries then change nothing and never use the
 * snapshot, so any number of threads may share it. */
#ifndef STORAGE_VIEW_PINNED_H
#define STORAGE_VIEW_PINNED_H

#include "storage/base/command.h"
#include "storage/view/context.h"
#include "storage/view/view.h"

struct pinned {
    struct view view;
    struct view_cache cache;
    bool as_set;
};

/* Takes the name, `as_set` and the date from the command. The snapshot must stay open. */
bool pinned_open(const struct store_context *context, const struct snapshot *snapshot,
                 const struct command *command, struct pinned **pinned, struct fault *fault);
void pinned_free(struct pinned *pinned);

/* Checks and answers any number of values. `answers` may be `values`. */
bool pinned_query(struct pinned *pinned, enum query_kind kind, const uint64_t *values, size_t count,
                  uint64_t *answers, struct fault *fault);

#endif
