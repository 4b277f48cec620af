/* A cluster spreads vectors over its shards by their *slots*. A name's slot follows Redis Cluster's
 * rule: the CRC-16 of the name, or of its *tag* if it has one, modulo 16,384. The tag is what
 * stands between the first { and the next }, unless that is nothing. */
#ifndef STORAGE_BASE_SLOT_H
#define STORAGE_BASE_SLOT_H

#include <stdbool.h>
#include <stdint.h>
#include <string.h>

#define SLOTS 16384

/* The slots [first, end). */
struct slot_range {
    uint32_t first, end;
};

static inline bool slot_range_has(struct slot_range range, uint32_t slot)
{
    return slot >= range.first && slot < range.end;
}

/* For a name of up to 255 bytes. A longer one has the slot of its short name; see name.h. */
static inline uint32_t slot_of_name(const uint8_t *name, size_t size)
{
    const uint8_t *open = size > 0 ? memchr(name, '{', size) : NULL;
    const uint8_t *close = open ? memchr(open, '}', size - (size_t)(open - name)) : NULL;
    if (close && close > open + 1) {
        name = open + 1;
        size = (size_t)(close - name);
    }
    uint32_t crc = 0;
    for (size_t i = 0; i < size; i++) { /* XMODEM's polynomial, a byte at a time. */
        uint32_t top = crc >> 8 ^ name[i];
        top ^= top >> 4;
        crc = (crc << 8 ^ top << 12 ^ top << 5 ^ top) & 0xffff;
    }
    return crc % SLOTS;
}

#endif
