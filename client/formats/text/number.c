#include "client/formats/text/number.h"

#include <ctype.h>
#include <inttypes.h>
#include <string.h>
#include <strings.h>

#define DIGITS_MAX 80
#define FLOAT_EXACT_MAX (UINT64_C(1) << 53)

/* No-break, narrow and thin spaces and apostrophes: they group digits and never part two numbers.
 */
#define GROUP_MARKS "\xc2\xa0", "\xa0", "\xe2\x80\xaf", "\xe2\x80\x89", "'", "\xe2\x80\x99"

/* Programs put these invisible marks around numbers in text that runs from right to left. */
/* NOLINTBEGIN(misc-misleading-bidirectional): they are written as escapes. */
#define DIRECTION_MARKS                                                                            \
    "\xe2\x80\x8f", "\xe2\x80\xaa", "\xe2\x80\xab", "\xe2\x80\xac", "\xe2\x80\xad",                \
        "\xe2\x80\xae", "\xe2\x81\xa6", "\xe2\x81\xa7", "\xe2\x81\xa8", "\xe2\x81\xa9"

static const char *const group_marks[] = {GROUP_MARKS, "_", NULL};
static const char *const padding[] = {
    GROUP_MARKS,
    " ",
    "\t",
    "\"",
    "\xe2\x80\x98",
    "\xe2\x80\x9c",
    "\xe2\x80\x9d",
    BYTE_ORDER_MARK,
    "\xe2\x80\x8b",
    "\xe2\x80\x8e",
    "\xe3\x80\x80",
    "\x1a",
    DIRECTION_MARKS,
    NULL,
};
/* NOLINTEND(misc-misleading-bidirectional) */
static const char *const minus_signs[] = {"-", "\xe2\x88\x92", "\xe2\x80\x93", NULL};
static const char *const missing_values[] = {"na",   "n/a", "nan",      "null",
                                             "none", "inf", "infinity", NULL};

struct scan {
    const char *at, *end;
    char digits[DIGITS_MAX];
    size_t count;
};

static bool is_digit(const struct scan *scan, size_t ahead)
{
    return ahead < (size_t)(scan->end - scan->at) && scan->at[ahead] >= '0' &&
           scan->at[ahead] <= '9';
}

/* The size of whichever of `marks` the text starts or ends with, or 0. */
static size_t mark_size(const char *text, size_t size, const char *const *marks, bool at_end)
{
    for (; *marks; marks++) {
        size_t length = strlen(*marks);
        if (length <= size && memcmp(text + (at_end ? size - length : 0), *marks, length) == 0)
            return length;
    }
    return 0;
}

static bool may_be_padding(char byte)
{
    return (uint8_t)byte <= '\'' || (uint8_t)byte > '~';
}

void number_trim(const char **text, size_t *size)
{
    if (*size == 0 || (!may_be_padding(**text) && !may_be_padding((*text)[*size - 1])))
        return;
    for (size_t length; (length = mark_size(*text, *size, padding, false)) > 0; *size -= length)
        *text += length;
    for (size_t length = 1; length > 0; *size -= length)
        length = mark_size(*text, *size, padding, true);
}

static bool take(struct scan *scan, char wanted)
{
    bool there = scan->at < scan->end && *scan->at == wanted;
    scan->at += there;
    return there;
}

static size_t take_digits(struct scan *scan)
{
    size_t before = scan->count;
    while (is_digit(scan, 0) && scan->count < DIGITS_MAX)
        scan->digits[scan->count++] = *scan->at++;
    return scan->count - before;
}

static bool three_digits_follow(const struct scan *scan, size_t ahead)
{
    return is_digit(scan, ahead) && is_digit(scan, ahead + 1) && is_digit(scan, ahead + 2) &&
           !is_digit(scan, ahead + 3);
}

static void take_groups(struct scan *scan, struct number_style style, char delimiter)
{
    bool comma_may_group = delimiter && delimiter != ';' && !style.decimal_comma &&
                           style.thousands == THOUSANDS_UNSAID;
    while (scan->at < scan->end) {
        char mark = *scan->at;
        size_t size = mark_size(scan->at, (size_t)(scan->end - scan->at), group_marks, false);
        if ((mark == style.thousands && mark != THOUSANDS_NONE && mark != THOUSANDS_UNSAID) ||
            (mark == ',' && comma_may_group) || (mark == ' ' && delimiter))
            size = 1;
        if (size == 0 || !three_digits_follow(scan, size))
            return;
        scan->at += size;
        take_digits(scan);
    }
}

static bool take_exponent(struct scan *scan, long *exponent)
{
    *exponent = 0;
    if (!take(scan, 'e') && !take(scan, 'E'))
        return true;
    bool negative = !take(scan, '+') && take(scan, '-');
    if (!is_digit(scan, 0))
        return false;
    for (; is_digit(scan, 0); scan->at++)
        *exponent = *exponent < 1000 ? 10 * *exponent + *scan->at - '0' : *exponent;
    *exponent = negative ? -*exponent : *exponent;
    return true;
}

/* The value of the digits when `whole` of them stand before the point. */
static enum number_status evaluate(const struct scan *scan, long whole, uint64_t *value)
{
    *value = 0;
    for (long i = 0; i < whole || i < (long)scan->count; i++) {
        uint64_t digit = i < (long)scan->count ? (uint64_t)(scan->digits[i] - '0') : 0;
        if (i >= whole && digit != 0)
            return NUMBER_FRACTION;
        if (i < whole && (__builtin_mul_overflow(*value, 10, value) ||
                          __builtin_add_overflow(*value, digit, value)))
            return NUMBER_TOO_LARGE;
    }
    return whole > (long)scan->count && scan->count > 2 ? NUMBER_MAYBE_ROUNDED : NUMBER_OK;
}

/* What stands for a number that is missing or unreadable must not pass for a header. */
static enum number_status classify_word(const char *text, size_t size)
{
    bool full_width_digit =
        size >= 3 && memcmp(text, "\xef\xbc", 2) == 0 && (text[2] & 0xf0) == 0x90;
    if (full_width_digit || (size > 0 && text[0] == '#' && strchr("!?A", text[size - 1])))
        return NUMBER_BAD;
    for (const char *const *word = missing_values; *word; word++)
        if (strlen(*word) == size && strncasecmp(text, *word, size) == 0)
            return NUMBER_BAD;
    return NUMBER_WORD;
}

static enum number_status parse_trimmed(const char *text, size_t size, struct number_style style,
                                        char delimiter, uint64_t *value)
{
    struct scan scan = {.at = text, .end = text + size};
    size_t minus = mark_size(text, size, minus_signs, false);
    scan.at += minus ? minus : text[0] == '+';
    if (!is_digit(&scan, 0) && !(is_digit(&scan, 1) && *scan.at == '.'))
        return classify_word(scan.at, (size_t)(scan.end - scan.at));
    bool may_group = take_digits(&scan) <= 3 && scan.count > 0 && scan.digits[0] != '0';
    if (may_group)
        take_groups(&scan, style, delimiter);
    size_t whole = scan.count;

    bool comma_point = style.decimal_comma || style.thousands == '.';
    /* Unless the user has said, 1.234 may have decimals or thousands. */
    bool point_may_group = may_group && whole <= 3 && !comma_point &&
                           style.thousands == THOUSANDS_UNSAID && three_digits_follow(&scan, 1);
    bool point = take(&scan, comma_point ? ',' : '.') ||
                 (delimiter && style.thousands != ',' && take(&scan, ','));
    if (point)
        take_digits(&scan);
    if (point && point_may_group && (scan.at == scan.end || *scan.at == '.' || *scan.at == ','))
        return minus ? NUMBER_NEGATIVE : NUMBER_AMBIGUOUS;
    long exponent;
    if (scan.count == DIGITS_MAX && !point)
        return NUMBER_TOO_LARGE;
    const char *exponent_mark = scan.at;
    if (!take_exponent(&scan, &exponent) || scan.at != scan.end)
        return NUMBER_BAD;
    enum number_status status = evaluate(&scan, (long)whole + exponent, value);
    if (number_is_whole(status) && (point || exponent_mark < scan.end) && *value > FLOAT_EXACT_MAX)
        status = NUMBER_INEXACT_FLOAT;
    /* R writes 1.66e+08 for exactly that, but a spreadsheet writes 1.66E+08 for many numbers. */
    if (status == NUMBER_MAYBE_ROUNDED && *exponent_mark == 'E')
        status = NUMBER_ROUNDED;
    return minus && (status != NUMBER_OK || *value != 0) ? NUMBER_NEGATIVE : status;
}

enum number_status number_parse(const char *text, size_t size, struct number_style style,
                                char field_delimiter, uint64_t *value)
{
    size_t plain = 0;
    for (*value = 0; plain < size && plain < 19 && text[plain] >= '0' && text[plain] <= '9';
         plain++)
        *value = 10 * *value + (uint64_t)(text[plain] - '0');
    if (plain == size && size > 0)
        return NUMBER_OK;
    if (size > 1 && text[0] == '=') { /* ="42" is how a spreadsheet is told to keep the digits. */
        text++;
        size--;
    }
    number_trim(&text, &size);
    return size ? parse_trimmed(text, size, style, field_delimiter, value) : NUMBER_EMPTY;
}

bool number_refuse(enum number_status status, const char *text, size_t size, uint64_t line,
                   struct problem *problem)
{
    static const char *const reasons[] = {
        [NUMBER_EMPTY] = "is empty",
        [NUMBER_WORD] = "is not a number",
        [NUMBER_BAD] = "is not a number",
        [NUMBER_NEGATIVE] = "is negative",
        [NUMBER_FRACTION] = "is not a whole number",
        [NUMBER_TOO_LARGE] = "does not fit 64 bits",
        [NUMBER_ROUNDED] = "has lost digits to rounding; save the file with all of them",
        [NUMBER_INEXACT_FLOAT] =
            "is a float above 2^53, where rounding loses digits; save it as an integer",
        [NUMBER_AMBIGUOUS] = "may have decimals or thousands; give --thousands . or , or none",
    };
    return PROBLEM(problem, "line %" PRIu64 ": \"%s\" %s", line, excerpt_of(text, size).text,
                   reasons[status]);
}

int truth_of(const char *text, size_t size)
{
    number_trim(&text, &size);
    if ((size == 1 || size == 4) && strncasecmp(text, "true", size) == 0)
        return 1;
    return (size == 1 || size == 5) && strncasecmp(text, "false", size) == 0 ? 0 : -1;
}

/* Whether the text is as long as the word and has its letters, but for one of each. */
static bool is_near(const char *text, size_t size, const char *word)
{
    size_t length = strlen(word);
    size_t shared = 0;
    for (; *word; word++)
        shared += memchr(text, *word, size) || memchr(text, toupper(*word), size);
    return shared + 1 >= length && size <= length + 1;
}

bool number_may_be_mistyped(const char *text, size_t size, bool bits)
{
    size_t digits = 0;
    size_t like_digits = 0;
    number_trim(&text, &size);
    for (size_t i = 0; i < size; i++) {
        digits += isdigit((uint8_t)text[i]) != 0;
        like_digits += text[i] && strchr("lIOo-.?", text[i]);
    }
    return (digits > 0 && (size <= 2 * digits + 1 || memchr(text, ' ', size))) ||
           (size > 0 && digits + like_digits == size) ||
           (bits && (is_near(text, size, "true") || is_near(text, size, "false")));
}
