/* Chooses the dialect of a table: each is tried on the sample, and the one that fits best is kept.
 */
#ifndef FORMATS_TEXT_DIALECT_H
#define FORMATS_TEXT_DIALECT_H

#include "client/formats/text/survey.h"

/* Fails if the column is not there. */
bool dialect_choose(const struct cells *cells, struct input sample, struct plan *plan);

/* Such as "commas". */
const char *dialect_name(const struct dialect *dialect);

#endif
