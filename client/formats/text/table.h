/* One column of a table, which --column gives by its header or by its number from 1. */
#ifndef FORMATS_TEXT_TABLE_H
#define FORMATS_TEXT_TABLE_H

#include "client/formats/text/cells.h"

bool table_read(struct cells *cells, struct input sample);

#endif
