/* The kinds of write that are no script, and what is the same for every kind. A script runs its own
 * writes through these, so write.c adds its kind. */
#ifndef STORAGE_WRITE_KINDS_H
#define STORAGE_WRITE_KINDS_H

#include "storage/edit/step.h"

/* NULL if it is no such write. */
const struct write_kind *kind_of_command(enum command_kind command);

/* See write.h. */
bool kind_check(const struct write_kind *kind, struct write *write);
uint64_t kind_estimate(const struct write_kind *kind, const struct write *write,
                       const struct write_context *context);
void kind_release(const struct write_kind *kind, struct write *write,
                  struct write_context *context);

#endif
