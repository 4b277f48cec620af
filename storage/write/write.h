/* What the scheduler needs of a write, whatever its kind. */
#ifndef STORAGE_WRITE_WRITE_H
#define STORAGE_WRITE_WRITE_H

#include "storage/edit/step.h"

/* Checks its names and limits, once the earlier writes of its origin are over. */
bool write_check(struct write *write);

/* Until its last chunk, an upload touches nothing that others can see. */
bool write_changes_a_vector(const struct write *write);

/* Whether it is a delete that reclaim.h runs. A logged one stays among the other writes. */
static inline bool write_reclaims(const struct write *write)
{
    return command_deletes(write->command->kind) && !write->position;
}

/* Whether only the size of the store bounds its work, so that it may take minutes. */
bool write_is_unbounded(const struct write *write);

/* See struct write_kind. */
uint64_t write_estimate(const struct write *write, const struct write_context *context);
bool write_step(struct write *write, struct write_context *context);

/* Frees what its steps held, once it is done or has failed. A failed chunk ends its upload. This
 * may come again for a write that was done, if its transaction then fails. */
void write_release(struct write *write, struct write_context *context);

#endif
