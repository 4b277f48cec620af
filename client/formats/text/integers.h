/* Reads a text of any shape as whole numbers. */
#ifndef FORMATS_TEXT_INTEGERS_H
#define FORMATS_TEXT_INTEGERS_H

#include "client/formats/text/cells.h"

/* Gets the numbers in the order of the text. They stand one a line from `line` on. */
typedef bool integers_take(void *context, const uint64_t *values, size_t count, uint64_t line);

bool integers_read(struct reading *reading, enum cell_use use, integers_take *take, void *context);

/* One cell as a number. Fails with the cause if it is none, and notes if it may be rounded. */
bool integer_of(struct reading *reading, const struct cell *cell, uint64_t *value);

#endif
