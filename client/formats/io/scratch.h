/* Temporary files that have no name, so that nothing is left however the program ends. */
#ifndef FORMATS_SCRATCH_H
#define FORMATS_SCRATCH_H

#include <stdio.h>

#include "client/formats/io/problem.h"

/* In $TMPDIR, or /tmp. NULL with the problem set. */
FILE *scratch_open(struct problem *problem);

/* Flushes the file, and fails if any write to it has. */
bool scratch_check(FILE *file, struct problem *problem);

/* Sets the problem for a read that has failed, and returns false. */
bool scratch_unreadable(struct problem *problem);

#endif
