/* The title and header lines before a list. */
#ifndef FORMATS_PREAMBLE_H
#define FORMATS_PREAMBLE_H

#include "client/formats/text/lexer.h"

#define PREAMBLE_SAMPLE_BYTES (128 << 10)

struct preamble {
    size_t size;        /* In bytes. */
    uint64_t data_line; /* The number of the line after it. */
    size_t text_lines;  /* Those that are not blank or comments. These describe the last: */
    uint64_t last_line;
    size_t last_words;
    size_t last_fields;
    struct excerpt last;
};

/* Looks at the start of the input without using any. With `bits`, true and false are data. */
struct preamble preamble_find(struct input *input, struct number_style style, bool bits);

/* Uses the preamble up, with a warning for each line of it that might have been data. */
struct preamble preamble_skip(struct input *input, struct number_style style, bool bits);

/* For a list that turned out empty: fails unless it is plainly an empty list and not other text. */
bool preamble_check_alone(const struct preamble *preamble, struct problem *problem);

/* 1 for true, 0 for false, and -1 for any other text. */
int truth_of(const char *text, size_t size);

#endif
