#include "server/resp/commands/glob.h"

/* *at is past the bracket, and moves past the class. As in Redis, the pattern's end closes that
 * too, and the bytes of a range have a sign. */
static bool class_matches(struct bytes pattern, size_t *at, uint8_t byte)
{
    const uint8_t *data = pattern.data;
    bool is_negated = *at < pattern.size && data[*at] == '^';
    bool matches = false;
    size_t i = *at + is_negated;
    for (; i < pattern.size && data[i] != ']'; i++) {
        if (data[i] == '\\' && i + 1 < pattern.size) {
            matches |= data[++i] == byte;
        } else if (i + 2 < pattern.size && data[i + 1] == '-') {
            int from_one = (int8_t)byte - (int8_t)data[i];
            int from_other = (int8_t)byte - (int8_t)data[i + 2];
            matches |= from_one * from_other <= 0; /* Between the two, in either order. */
            i += 2;
        } else {
            matches |= data[i] == byte;
        }
    }
    *at = min64(i + 1, pattern.size);
    return matches != is_negated;
}

/* For any item but a star. Moves *at past it. */
static bool item_matches(struct bytes pattern, size_t *at, uint8_t byte)
{
    uint8_t first = pattern.data[(*at)++];
    if (first == '[')
        return class_matches(pattern, at, byte);
    if (first == '\\' && *at < pattern.size)
        return pattern.data[(*at)++] == byte;
    return first == '?' || first == byte;
}

/* After a mismatch, only the last star needs to take one more byte. */
bool glob_matches(struct bytes pattern, struct bytes text)
{
    size_t at = 0;
    size_t after_star = 0;
    size_t star_end = 0; /* In the text. */
    for (size_t i = 0; i < text.size || at < pattern.size;) {
        if (at < pattern.size && pattern.data[at] == '*') {
            after_star = ++at;
            star_end = i;
        } else if (at < pattern.size && i < text.size && item_matches(pattern, &at, text.data[i])) {
            i++;
        } else if (after_star > 0 && star_end < text.size) {
            at = after_star;
            i = ++star_end;
        } else {
            return false;
        }
    }
    return true;
}

struct bytes glob_prefix(struct bytes pattern)
{
    size_t size = 0;
    while (size < pattern.size && !strchr("*?[\\", pattern.data[size]))
        size++;
    return (struct bytes){pattern.data, size};
}
