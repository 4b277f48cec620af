/* Sets or clears a batch of bits. Only the blocks that have them, and the nodes above those, are
 * written anew. */
#ifndef STORAGE_WRITE_CHANGE_H
#define STORAGE_WRITE_CHANGE_H

#include "storage/write/step.h"

extern const struct write_kind change_kind;

#endif
