/* The account of a file: what it was taken for, which lines were skipped, and what is in doubt. */
#ifndef FORMATS_ACCOUNT_H
#define FORMATS_ACCOUNT_H

#include <stdint.h>

#include "client/formats/io/problem.h"

/* What a reader may pass over. Anything else is data or an error. */
enum skip {
    SKIP_HEADER,
    SKIP_COMMENT,
    SKIP_RULE,
    SKIP_FOOTER,
    SKIP_BLANK,
    SKIP_EMPTY_CELL,
    SKIP_OTHER_CHROM,
    SKIP_COUNT,
};

/* What a reader accepts with a warning. */
enum doubt {
    DOUBT_HEADER,
    DOUBT_COMMENT,
    DOUBT_NOT_COMMENT,
    DOUBT_NOT_HEADER,
    DOUBT_RULE,
    DOUBT_SUMMARY,
    DOUBT_ROW_WIDTH,
    DOUBT_ROW_NAMES,
    DOUBT_IN_QUOTES,
    DOUBT_BLANK_BIT,
    DOUBT_ROUNDED,
    DOUBT_CUT,
    DOUBT_EMPTY_INTERVAL,
    DOUBT_ZERO_INTERVAL,
    DOUBT_COUNT,
};

struct occurrences {
    uint64_t count;
    uint64_t first_line;
    struct excerpt first; /* Empty for a skip. */
};

/* Counts one more, and keeps the line and the start of the text if it is the first. */
void occurrences_add(struct occurrences *seen, uint64_t line, const void *text, size_t size);

/* Starts as {0}. */
struct account {
    const char *format;
    const char *packing; /* Such as "gzip", or NULL. */
    char shape[128];     /* Such as "a list of numbers". Empty if the format says it all. */
    struct occurrences skips[SKIP_COUNT];
    struct occurrences doubts[DOUBT_COUNT];
};

extern const char *const skip_names[SKIP_COUNT];

__attribute__((format(printf, 2, 3))) void account_shape(struct account *account,
                                                         const char *format, ...);
void account_skip(struct account *account, enum skip skip, uint64_t line);
void account_doubt(struct account *account, enum doubt doubt, uint64_t line, const void *text,
                   size_t size);

/* Gives one warning for each kind of doubt, and one for empty cells. */
void account_warn(const struct account *account, const struct problem *problem);

#endif
