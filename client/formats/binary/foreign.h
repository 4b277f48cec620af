/* Binary formats that rankctl does not read, but knows well enough to say how to convert. */
#ifndef FORMATS_BINARY_FOREIGN_H
#define FORMATS_BINARY_FOREIGN_H

#include "client/formats/io/input.h"

/* What the input is and how to convert it, or NULL. It goes by magic bytes, and uses none. */
const char *foreign_advice(struct input *input);

/* The same for what only a file that is not text can be, which needs a longer look. */
const char *foreign_binary_advice(struct input *input);

#endif
