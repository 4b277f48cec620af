/* Whole numbers as people and spreadsheets write them: 42, +42, 42.0, 4.2e1, 1'234. All arithmetic
 * is exact. */
#ifndef FORMATS_NUMBER_H
#define FORMATS_NUMBER_H

#include <stdint.h>

#include "client/formats/reading.h"

enum number_status {
    NUMBER_OK,
    NUMBER_MAYBE_ROUNDED, /* It has a value, but its last digits are not written. */
    NUMBER_EMPTY,         /* Only blanks or quotes. */
    NUMBER_WORD,          /* It does not even start as a number. */
    NUMBER_BAD,
    NUMBER_NEGATIVE,
    NUMBER_FRACTION,
    NUMBER_TOO_LARGE,
    NUMBER_ROUNDED,       /* As a spreadsheet's 1.23457E+11. */
    NUMBER_INEXACT_FLOAT, /* Above 2^53. */
    NUMBER_AMBIGUOUS,     /* As 1.234. */
};

static inline bool number_is_whole(enum number_status status)
{
    return status == NUMBER_OK || status == NUMBER_MAYBE_ROUNDED;
}

/* `field_delimiter` is 0 for a word of a list. For a whole field of a table, or one in quotes, it
 * is the table's delimiter: a comma or a space in the field can then only be part of the number. */
enum number_status number_parse(const char *text, size_t size, struct number_style style,
                                char field_delimiter, uint64_t *value);

/* Says why the text is no position, and returns false. */
bool number_refuse(enum number_status status, const char *text, size_t size, uint64_t line,
                   struct problem *problem);

/* Takes blanks, quotes and invisible marks off both ends. */
void number_trim(const char **text, size_t *size);

/* Whether a word may be a value with a slip in it, such as l23 or O, or with `bits` Flase. */
bool number_may_be_mistyped(const char *text, size_t size, bool bits);

/* 1 for true or t, 0 for false or f, in either case, and -1 for any other text. */
int truth_of(const char *text, size_t size);

#endif
