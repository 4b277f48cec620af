#include "client/formats/account.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>

const char *const skip_names[SKIP_COUNT] = {
    [SKIP_HEADER] = "header",
    [SKIP_COMMENT] = "comment",
    [SKIP_RULE] = "rule",
    [SKIP_FOOTER] = "footer",
    [SKIP_BLANK] = "blank line",
    [SKIP_EMPTY_CELL] = "empty cell",
    [SKIP_OTHER_CHROM] = "other chromosome",
};

static const char *const doubt_texts[DOUBT_COUNT] = {
    [DOUBT_HEADER] = "is taken for a title or a header, but may be data",
    [DOUBT_COMMENT] = "is taken for a comment, but may be data",
    [DOUBT_NOT_COMMENT] = "is taken for data, but may be a comment",
    [DOUBT_NOT_HEADER] = "is taken for data, but may be a header that gives the columns numbers",
    [DOUBT_RULE] = "is taken for a rule, but may be a row of missing values",
    [DOUBT_SUMMARY] = "is taken for data, but may sum up other rows",
    [DOUBT_ROW_WIDTH] =
        "does not have as many fields as the table, so it may be cut or its cells shifted",
    [DOUBT_ROW_NAMES] = "is taken to start with a row name, since the header is one field short",
    [DOUBT_IN_QUOTES] = "is inside quotes and so part of a cell, but may be a row",
    [DOUBT_BLANK_BIT] = "follows a blank line, which gives no bit but may be a missing value",
    [DOUBT_ROUNDED] = "is taken as exact, but may be rounded",
    [DOUBT_CUT] = "is the last, and shorter than all before it; was the file cut short?",
    [DOUBT_EMPTY_INTERVAL] = "is an empty interval and gives no ones; BED's ends are exclusive",
    [DOUBT_ZERO_INTERVAL] = "gives ones although its value is 0; remove such rows from a bedGraph",
};

void occurrences_add(struct occurrences *seen, uint64_t line, const void *text, size_t size)
{
    if (seen->count++ == 0)
        *seen = (struct occurrences){1, line, excerpt_of(text, size)};
}

void account_shape(struct account *account, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(account->shape, sizeof account->shape, format, arguments);
    va_end(arguments);
}

void account_skip(struct account *account, enum skip skip, uint64_t line)
{
    if (account->skips[skip].count++ == 0)
        account->skips[skip].first_line = line;
}

void account_doubt(struct account *account, enum doubt doubt, uint64_t line, const void *text,
                   size_t size)
{
    occurrences_add(&account->doubts[doubt], line, text, size);
}

void account_warn(const struct account *account, const struct problem *problem)
{
    for (enum doubt doubt = 0; doubt < DOUBT_COUNT; doubt++) {
        const struct occurrences *seen = &account->doubts[doubt];
        char more[48] = "";
        if (seen->count > 1)
            snprintf(more, sizeof more, " (and %" PRIu64 " more like it)", seen->count - 1);
        if (seen->count > 0)
            problem_warn(problem, "line %" PRIu64 ": \"%s\" %s%s", seen->first_line,
                         seen->first.text, doubt_texts[doubt], more);
    }
    const struct occurrences *empty = &account->skips[SKIP_EMPTY_CELL];
    if (empty->count > 0)
        problem_warn(problem,
                     "the column is empty in %" PRIu64 " of its rows, first on line %" PRIu64,
                     empty->count, empty->first_line);
}
