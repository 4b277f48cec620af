/* Sets or clears a batch of bits. Only the blocks that have them, and the nodes above those, are
 * written anew. */
#ifndef STORAGE_CHANGE_H
#define STORAGE_CHANGE_H

#include "storage/write/write.h"

bool change_step(struct write *write, struct txn *txn, uint64_t budget_bytes);
void change_release(struct write *write);

#endif
