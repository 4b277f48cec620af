/* Lines of text, and the kinds of line that tools print around their data. */
#ifndef FORMATS_TEXT_LINES_H
#define FORMATS_TEXT_LINES_H

#include "client/formats/io/input.h"

#define LINE_BYTES_MAX (128 << 10)
#define SAMPLE_BYTES (128 << 10)
#define HEADER_LINES_MAX 20

/* A line without its end, which is LF, CRLF or CR. One that is too long comes in parts. */
struct line {
    const char *text; /* Good until the input is read again. */
    size_t size;
    uint64_t number;
    bool continued; /* It is not the first part. */
    bool cut;       /* It is not the last part. */
    bool ended;     /* A line end follows. */
};

/* Replaces *line, which starts as {0}, with the next. False at the end. */
bool line_next(struct input *input, struct line *line);

/* The whole lines among the first SAMPLE_BYTES, as a stream of their own; `input` does not move.
 * Readers decide from this sample what a file is. */
struct input sample_of(struct input *input, struct problem *problem);

/* The same without waiting for more than the first line. */
struct input sample_at_hand(struct input *input, struct problem *problem);

bool text_has_digit(const char *text, size_t size);
bool text_is_blank(const char *text, size_t size);
bool text_starts_with(const char *text, size_t size, const char *start);

/* The size of the upright stroke of a drawn table that the text starts with, or 0. */
size_t text_bar_size(const char *text, size_t size);

/* A line across a table, such as "---+---". */
bool text_is_rule(const char *text, size_t size);

#define FOOTER_BYTES_MAX 80
#define FOOTER_NO_COUNT UINT64_MAX

/* A line under a table, such as "(2 rows)", and the count of rows that it states. */
bool text_is_footer(const char *text, size_t size, uint64_t *rows);

/* Warns unless the count fits `rows` with values, and up to `gaps` without. */
void footer_check(uint64_t stated, uint64_t rows, uint64_t gaps, uint64_t line,
                  const struct problem *problem);

#endif
