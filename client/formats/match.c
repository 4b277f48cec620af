#include "client/formats/match.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

/* How a byte is written. */
enum kind {
    KIND_OTHER,
    KIND_DIGIT,
    KIND_LOWER,
    KIND_UPPER,
    KIND_CODE, /* As \xHH or \0. */
    KIND_BAD,  /* An unknown escape. */
};

static enum kind take_byte(const char **at, uint8_t *byte)
{
    static const char escapes[] = "n\nr\rt\t\\\\--"; /* Pairs: what follows the \, and its byte. */
    const char *text = *at;
    *byte = (uint8_t)text[0];
    *at += 1;
    if (*byte != '\\') {
        if (isdigit(*byte))
            return KIND_DIGIT;
        if (isalpha(*byte))
            return islower(*byte) ? KIND_LOWER : KIND_UPPER;
        return KIND_OTHER;
    }
    if (text[1] == 'x' && isxdigit((uint8_t)text[2]) && isxdigit((uint8_t)text[3])) {
        *byte = (uint8_t)strtoul((char[]){text[2], text[3], '\0'}, NULL, 16);
        *at += 3;
        return KIND_CODE;
    }
    *at += text[1] != '\0';
    for (const char *pair = escapes; *pair; pair += 2) {
        *byte = (uint8_t)pair[1];
        if (text[1] == pair[0])
            return KIND_OTHER;
    }
    *byte = 0;
    return text[1] == '0' && !isdigit((uint8_t)text[2]) ? KIND_CODE : KIND_BAD;
}

/* A dash makes a range only between two digits, two letters of one case, or two codes. */
bool match_parse(const char *text, uint8_t set[256], struct problem *problem)
{
    while (*text) {
        uint8_t first;
        uint8_t last;
        enum kind kind = take_byte(&text, &first);
        if (kind == KIND_BAD)
            return PROBLEM(
                problem, "--match knows only the escapes \\n, \\r, \\t, \\0, \\\\, \\- and \\xHH");
        const char *after = text + (text[0] == '-');
        if (kind != KIND_OTHER && text[0] == '-' && *after && take_byte(&after, &last) == kind &&
            last >= first)
            text = after;
        else
            last = first;
        memset(set + first, 1, (size_t)(last - first) + 1);
    }
    return true;
}
