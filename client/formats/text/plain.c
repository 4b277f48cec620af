#include "client/formats/text/plain.h"

#include <endian.h>
#include <string.h>

#define EACH_BYTE(value) (UINT64_C(0x0101010101010101) * (value))
#define DIGITS_MAX 19 /* These always fit 64 bits. */
#define LOOK_BYTES 26 /* Three words and a CRLF. */

/* Reads the digits that eight bytes start with, all at once. Returns how many there are. */
static inline unsigned take_digits(const uint8_t *bytes, uint64_t *value)
{
    static const uint32_t powers[] = {1,      10,      100,      1000,     10000,
                                      100000, 1000000, 10000000, 100000000};
    uint64_t word;
    memcpy(&word, bytes, sizeof word);
    word = le64toh(word) ^ EACH_BYTE('0');
    /* A digit is now below 10. Adding 118 to any other byte sets its top bit, unless that is set.
     */
    uint64_t others = ((word + EACH_BYTE(118)) | word) & EACH_BYTE(0x80);
    unsigned count = others ? (unsigned)__builtin_ctzll(others) / 8 : 8;
    if (count == 0)
        return 0;
    word <<= 8 * (8 - count);
    word = (word * 10 + (word >> 8)) & UINT64_C(0x00ff00ff00ff00ff);   /* Pairs of digits, */
    word = (word * 100 + (word >> 16)) & UINT64_C(0x0000ffff0000ffff); /* fours, */
    word = (word * 10000 + (word >> 32)) & UINT32_MAX;                 /* and all eight. */
    *value = *value * powers[count] + word;
    return count;
}

size_t plain_take(struct input *input, uint64_t *values, size_t room)
{
    const uint8_t *at = input->at;
    size_t count = 0;
    while (count < room && input->end - at >= LOOK_BYTES) {
        uint64_t value = 0;
        unsigned size = take_digits(at, &value);
        if (size == 8)
            size += take_digits(at + 8, &value);
        if (size == 16)
            size += take_digits(at + 16, &value);
        const uint8_t *end = at + size + (at[size] == '\r');
        if (size == 0 || size > DIGITS_MAX || *end != '\n')
            break;
        values[count++] = value;
        at = end + 1;
    }
    input->at = at;
    return count;
}
