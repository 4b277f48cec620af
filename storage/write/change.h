/* Sets, clears or flips bits of one vector or of several. Each vector has a draft, and the last
 * step publishes them all. */
#ifndef STORAGE_WRITE_CHANGE_H
#define STORAGE_WRITE_CHANGE_H

#include "storage/edit/step.h"

extern const struct write_kind change_kind;

#endif
