/* The writes that change only the catalogue. Each is one short step and keeps no state. */
#ifndef STORAGE_WRITE_NAMING_H
#define STORAGE_WRITE_NAMING_H

#include "storage/edit/step.h"

extern const struct write_kind rename_kind;
extern const struct write_kind expire_kind;
extern const struct write_kind remove_kind;
extern const struct write_kind remove_many_kind;

/* The most that one request deletes by a prefix. */
#define NAMING_REMOVES_MAX 1024

#endif
