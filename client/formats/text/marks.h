/* Watches the commas and spaces of a list for signs that they do not part numbers, but stand inside
 * them, before thousands or decimals: "1,234" and "1 234" may each be one number, and so may
 * "42,0". Such an *other reading* stands as long as every mark so far fits it. */
#ifndef FORMATS_TEXT_MARKS_H
#define FORMATS_TEXT_MARKS_H

#include "client/formats/text/lexer.h"

/* One other reading of the marks. */
struct other_reading {
    bool ruled_out;
    uint64_t marks; /* Those that fit it. */
    uint64_t line;
    char example[16];
};

/* Starts as {0}. */
struct marks {
    struct other_reading comma_groups, space_groups, decimal_comma;
    struct token before;
    size_t groups; /* In the number that `before` would end. */
};

/* Takes each word. In brackets and in what R prints, marks always part numbers: `surely_list`. */
void marks_note(struct marks *marks, const struct token *word, bool surely_list);

/* Fails, naming the option that settles it, if another reading of the `values` is as likely. Warns
 * if one is only possible. */
bool marks_settle(const struct marks *marks, const struct cells *cells, uint64_t values);

#endif
