/* Makes drafts the vectors that everyone sees. */
#ifndef STORAGE_EDIT_PUBLISH_H
#define STORAGE_EDIT_PUBLISH_H

#include "storage/edit/draft.h"

/* Stores the rest of a draft and makes sure of the room for its record. Nothing is seen yet. */
bool publish_prepare(struct draft *draft);

/* Puts a prepared draft under its name. A failure breaks the transaction, so several drafts are
 * published all or none. */
bool publish(struct draft *draft);

/* Ends a step of a write that has one draft, in which the work has `advanced` or failed. If it is
 * `complete`, this publishes it and gives the write its result. Otherwise see draft_suspend. */
bool publish_or_suspend(struct draft *draft, struct write *write, bool advanced, bool complete,
                        size_t other_bytes);

#endif
