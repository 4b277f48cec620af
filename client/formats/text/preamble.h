/* The lines above a list: titles, a header, rules, comments and blank lines. */
#ifndef FORMATS_TEXT_PREAMBLE_H
#define FORMATS_TEXT_PREAMBLE_H

#include "client/formats/text/cells.h"

struct preamble {
    uint64_t lines;
    size_t text_lines; /* Titles and headers. The rest describes the last of them. */
    uint64_t header_line;
    struct excerpt header;
    size_t words;
    size_t names;       /* Its fields that are not empty. */
    size_t separators;  /* Commas and the like. */
    bool unnamed_first; /* It starts with one, as pandas heads its index. */
};

/* Finds the preamble in the sample, accounts for it, and moves the input past it. */
struct preamble preamble_skip(struct cells *cells, struct input sample);

/* For a list that turned out empty: fails unless it is plainly an empty list and not other text. */
bool preamble_check_alone(const struct preamble *preamble, const struct cells *cells);

/* Accounts for a comment, given without its #. One of only numbers is in doubt. */
void comment_skip(const struct reading *reading, const char *text, size_t size, uint64_t line);

#endif
