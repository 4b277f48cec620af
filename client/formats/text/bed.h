/* The lines of BED: a chromosome, a start and an end, and perhaps more. Intervals are half-open. */
#ifndef FORMATS_TEXT_BED_H
#define FORMATS_TEXT_BED_H

#include "client/formats/reading.h"
#include "client/formats/text/chroms.h"
#include "client/formats/text/lines.h"

struct interval {
    char chrom[CHROM_BYTES_MAX + 1];
    uint64_t start, end;
    bool has_zero_value; /* As in bedGraph. */
    struct line line;    /* Only its start, if it is very long. */
};

/* Gives every interval to `take`, and accounts for the other lines. */
bool bed_read(struct reading *reading, bool (*take)(void *context, const struct interval *interval),
              void *context);

bool bed_is_next(struct input *input);

/* What a genome file that is not BED is and how to convert it, or NULL. */
const char *bed_foreign_advice(struct input *input, const char *file_name);

/* Whether a line that starts with this text would be skipped. */
bool bed_is_remark(const char *text, size_t size);

#endif
