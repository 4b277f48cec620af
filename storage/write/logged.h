/* What the scheduler does for a store that follows a log. store.h has the rules. */
#ifndef STORAGE_WRITE_LOGGED_H
#define STORAGE_WRITE_LOGGED_H

#include "storage/edit/step.h"

extern const struct write_kind mark_kind;
extern const struct write_kind adopt_kind;

/* Follows the last step of a logged write. One that is done or refused moves the position. Any
 * other failure is this replica's own, and undoes the transaction: the write may have left half of
 * itself there. */
void logged_note_end(struct write *write, struct write_context *context);

/* For a transaction that may have changed a vector: a store that is written without its log leaves
 * that. */
void logged_before_commit(struct txn *txn);

#endif
