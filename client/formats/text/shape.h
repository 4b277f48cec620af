/* Decides once what shape a text has, and hands it to the reader of that shape. */
#ifndef FORMATS_TEXT_SHAPE_H
#define FORMATS_TEXT_SHAPE_H

#include "client/formats/text/cells.h"

bool shape_read(struct cells *cells);

/* What the first values of a list or of JSON say about its format. It uses none of the input. */
enum digits {
    DIGITS_ANY,
    DIGITS_BINARY, /* Only 0 and 1, so it may be bits or positions. */
    DIGITS_BITS,   /* Truth values, or more zeros and ones in a row than a number has. */
};

enum digits shape_digits(const struct reading *reading);

#endif
