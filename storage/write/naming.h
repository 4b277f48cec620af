/* The writes that only move or take away a name. Each is one short step and keeps no state. */
#ifndef STORAGE_WRITE_NAMING_H
#define STORAGE_WRITE_NAMING_H

#include "storage/write/step.h"

extern const struct write_kind rename_kind;
extern const struct write_kind remove_kind;

#endif
