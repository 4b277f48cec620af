/* A cell is the text of one value. Every shape of text (a list, a table, JSON) is read as a series
 * of cells, and the format says what they mean. */
#ifndef FORMATS_TEXT_CELLS_H
#define FORMATS_TEXT_CELLS_H

#include "client/formats/text/number.h"

/* A longer word of a list comes as several cells, a longer field of a table is cut, and a JSON
 * string comes whole. So a cell of this size or more is no value, but for digits that run together
 * as bits. */
#define CELL_BYTES_MAX 128

struct cell {
    const char *text;
    size_t size; /* 0 for a missing value. */
    uint64_t line;
    char delimiter; /* As number_parse takes it: 0 for a word of a list. */
};

/* How many zeros and ones its text starts with. */
static inline size_t cell_binary_digits(const struct cell *cell)
{
    size_t digits = 0;
    while (digits < cell->size && (cell->text[digits] == '0' || cell->text[digits] == '1'))
        digits++;
    return digits;
}

enum cell_use {
    CELLS_POSITIONS,
    CELLS_BITS,
    /* Someone may wait for each answer, and sees a misreading in it, so doubts only warn. */
    CELLS_QUERIES,
    CELLS_QUERY_PAIRS,
};

struct cells {
    struct reading *reading;
    enum cell_use use;
    bool (*take)(struct cells *cells, const struct cell *cell);
    /* A faster way for lines of digits alone, the first of which is `line`. NULL for bits. */
    bool (*take_plain)(struct cells *cells, const uint64_t *values, size_t count, uint64_t line);
};

static inline bool cells_are_queries(const struct cells *cells)
{
    return cells->use == CELLS_QUERIES || cells->use == CELLS_QUERY_PAIRS;
}

#endif
