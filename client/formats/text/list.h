/* A list: values one a line, or on one line, or in brackets as JSON, Python, numpy and R print
 * them. A preamble may stand above it. Several rows of several values are a table and no list. */
#ifndef FORMATS_TEXT_LIST_H
#define FORMATS_TEXT_LIST_H

#include "client/formats/text/cells.h"

bool list_read(struct cells *cells, struct input sample);

#endif
