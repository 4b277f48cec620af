/* Splits the text of a table into rows and fields. A dialect says how. */
#ifndef FORMATS_TEXT_ROWS_H
#define FORMATS_TEXT_ROWS_H

#include "client/formats/text/cells.h"
#include "client/formats/text/gutters.h"
#include "client/formats/text/lines.h"

/* What parts the fields of a row. */
enum parting {
    PARTING_DELIMITER,
    PARTING_BLANKS,  /* Any run of them. */
    PARTING_BARS,    /* As in a drawn table. */
    PARTING_GUTTERS, /* As in an aligned table. */
};

struct dialect {
    enum parting parting;
    char delimiter; /* Also what number_parse is told. */
    bool quotes;    /* A field that starts with a quote ends with one. If not, quotes are text. */
    struct spans spans;
};

/* Programs that write these delimiters also quote. With the others, many do not. */
static inline bool dialect_is_usually_quoted(const struct dialect *dialect)
{
    return dialect->delimiter == ',' || dialect->delimiter == ';';
}

/* Without the blanks, quotes and invisible marks around it. */
struct field {
    size_t size;
    char text[CELL_BYTES_MAX];
};

enum row_kind {
    ROW_FIELDS,
    ROW_BLANK, /* Or only separators. */
    ROW_RULE,
    ROW_FOOTER,
    /* One of the several lines of a row that has a line end in quotes. These come before their row,
     * and are split as if quotes were text. */
    ROW_IN_QUOTES,
};

struct row {
    enum row_kind kind;
    uint64_t line;
    char start[48];       /* Of its text, ended with a zero. */
    size_t characters;    /* Of its first line. */
    bool ended;           /* A line end follows it. */
    uint64_t stated_rows; /* Of a footer. */
    struct field *fields;
    size_t count;
    size_t filled; /* The fields up to the last that is not empty. */
    size_t capacity;
};

enum rows_result {
    ROWS_DONE,
    ROWS_STOPPED,    /* By `take`, or with the problem set. */
    ROWS_QUOTE_OPEN, /* At the end. The problem is set. */
};

enum rows_result rows_split(struct input *input, const struct dialect *dialect,
                            bool (*take)(void *context, const struct row *row), void *context);

#endif
