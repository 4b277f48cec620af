/* Runs a script that writes. Its reads see the transaction at hand, and so its own writes.
 *
 * An atomic script takes a single step, in a nested transaction that a failure undoes. Any other
 * goes in steps as every long write does. */
#ifndef STORAGE_WRITE_WRITE_SCRIPT_H
#define STORAGE_WRITE_WRITE_SCRIPT_H

#include "storage/edit/step.h"

extern const struct write_kind script_kind;

#endif
