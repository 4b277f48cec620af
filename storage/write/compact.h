/* Folds every vector, and then replaces the data file with a copy that has no free pages. It
 * conflicts with all other writes, so those wait. */
#ifndef STORAGE_WRITE_COMPACT_H
#define STORAGE_WRITE_COMPACT_H

#include "storage/edit/step.h"

extern const struct write_kind compact_kind;

#endif
