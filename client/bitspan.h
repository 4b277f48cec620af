/* Writes at the end of packed bits, the lowest bit of each byte first. Both functions keep the bits
 * before `at`, leave zeros after the last one that they write, and need one byte of room past it.
 */
#ifndef CLIENT_BITSPAN_H
#define CLIENT_BITSPAN_H

#include <stdbool.h>
#include <stdint.h>
#include <string.h>

static inline void bitspan_fill(uint8_t *bits, uint64_t at, bool bit, uint64_t count)
{
    uint64_t end = at + count;
    uint8_t pattern = bit ? 0xff : 0;
    uint8_t before = (uint8_t)((1U << at % 8) - 1);
    bits[at / 8] = (uint8_t)((before ? bits[at / 8] & before : 0) | (pattern & ~before));
    memset(bits + at / 8 + 1, pattern, end / 8 - at / 8);
    bits[end / 8] &= (uint8_t)((1U << end % 8) - 1);
}

static inline void bitspan_copy(uint8_t *bits, uint64_t at, const uint8_t *source, uint64_t from,
                                uint64_t count)
{
    uint64_t end = at + count;
    if (from % 8 == 0 && at % 8 == 0) {
        memcpy(bits + at / 8, source + from / 8, count / 8);
        at += count / 8 * 8;
        from += count / 8 * 8;
    }
    bitspan_fill(bits, at, false, 0);
    for (uint64_t width; at < end; at += width, from += width) {
        unsigned field = (unsigned)source[from / 8] >> from % 8;
        width = 8 - from % 8;
        if (end - at < width) {
            width = end - at;
            field &= (1U << width % 8) - 1;
        }
        field <<= at % 8;
        bits[at / 8] |= (uint8_t)field;
        bits[at / 8 + 1] = (uint8_t)(field >> 8);
    }
}

#endif
