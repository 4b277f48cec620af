/* JSON and JSON Lines. The cells are the values at one path: the keys that lead to them, joined by
 * dots. Arrays add nothing to a path, nor do keys that are numbers, with which pandas labels rows.
 * If the text is rows in arrays, --column gives a number instead. */
#ifndef FORMATS_TEXT_JSON_H
#define FORMATS_TEXT_JSON_H

#include "client/formats/text/cells.h"

/* Arrays without objects count only if there is a `column`. Without one they are a list. */
bool json_is_next(struct input sample, const char *column);

bool json_read(struct cells *cells);

#endif
