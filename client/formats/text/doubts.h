/* Watches a list of numbers for signs that it means something else: numbers with thousands or
 * decimals that were cut at their commas, or a table of which only one column is wanted. */
#ifndef FORMATS_DOUBTS_H
#define FORMATS_DOUBTS_H

#include "client/formats/reading.h"
#include "client/formats/text/preamble.h"

/* One other reading of the marks between words. */
struct doubt {
    bool ruled_out;
    uint64_t marks; /* Those that fit it. */
    uint64_t line;
    char example[16];
};

/* Starts as {0}. */
struct doubts {
    struct doubt comma_groups, space_groups, decimal_comma;
    struct word before;
    size_t groups; /* In the number that `before` would end. */
    uint64_t lines;
    size_t width, first_width; /* Words on the line at hand, and on the first. */
    bool ragged;
};

/* `in_list` is lexer_in_list at that word. */
void doubts_note(struct doubts *doubts, const struct word *word, bool in_list);

/* Fails, naming the option that settles it, if another reading is as likely. Warns if one is only
 * possible. */
bool doubts_settle(const struct doubts *doubts, const struct preamble *preamble,
                   const struct reading *reading);

/* The same for the marks in numbers alone. */
bool doubts_settle_marks(const struct doubts *doubts, const struct reading *reading);

#endif
