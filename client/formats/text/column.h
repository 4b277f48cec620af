/* One column of a table, chosen by --column with its header or its number from 1. The delimiter is
 * a tab, a semicolon, a comma, a bar or blanks, whichever the first lines show. */
#ifndef FORMATS_COLUMN_H
#define FORMATS_COLUMN_H

#include "client/formats/reading.h"

struct cell {
    const char *text;
    size_t size;
    uint64_t line;
    char delimiter;
};

/* Calls `take` for the column's cell in each row below the header that is not blank. */
bool column_read(struct reading *reading, bool (*take)(void *context, const struct cell *cell),
                 void *context);

/* The delimiter that most of the sample's lines have outside quotes, or a space. */
char column_delimiter(const uint8_t *sample, size_t size);

#endif
