/* Has a draft's new blocks encoded ahead of storing them. A transaction then stores those that the
 * encoder has finished during the commit before it. */
#ifndef STORAGE_EDIT_AHEAD_H
#define STORAGE_EDIT_AHEAD_H

#include "storage/edit/draft.h"

static inline bool ahead_is_empty(const struct draft *draft)
{
    return draft->first_ahead == NULL;
}

/* Takes the appended bits, which are a whole block. It may store them at once. */
bool ahead_take_block(struct draft *draft);

/* Adds the first block that the encoder has to the vector. */
bool ahead_store_block(struct draft *draft);

#endif
