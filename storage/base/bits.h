/* Word-level helpers. Stored bytes are little-endian and need no alignment. */
#ifndef STORAGE_BASE_BITS_H
#define STORAGE_BASE_BITS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#if __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__ || !defined(__SIZEOF_INT128__)
#error "rankd needs a 64-bit little-endian machine"
#endif

#define HOT_INLINE static inline __attribute__((always_inline))
#define UNLIKELY(condition) __builtin_expect(!!(condition), 0)

__extension__ typedef unsigned __int128 uint128;

HOT_INLINE uint64_t load64(const uint8_t *bytes)
{
    uint64_t value;
    memcpy(&value, bytes, sizeof value);
    return value;
}

HOT_INLINE uint32_t load32(const uint8_t *bytes)
{
    uint32_t value;
    memcpy(&value, bytes, sizeof value);
    return value;
}

HOT_INLINE uint32_t load16(const uint8_t *bytes)
{
    uint16_t value;
    memcpy(&value, bytes, sizeof value);
    return value;
}

HOT_INLINE uint32_t load24(const uint8_t *bytes)
{
    return load16(bytes) | (uint32_t)bytes[2] << 16;
}

/* Stores the low `size_bytes` bytes of `value`. */
HOT_INLINE void store_le(uint8_t *bytes, uint64_t value, size_t size_bytes)
{
    memcpy(bytes, &value, size_bytes);
}

/* The low `count` bits set; count < 64. */
HOT_INLINE uint64_t low_mask(uint32_t count)
{
    return (UINT64_C(1) << count) - 1;
}

/* The field of `width` <= 57 bits at bit `at`. Touches the 8 bytes from at / 8 on. */
HOT_INLINE uint64_t load_field(const uint8_t *bytes, uint32_t at, uint32_t width)
{
    return load64(bytes + at / 8) >> at % 8 & low_mask(width);
}

/* Writes a field of at most 57 bits over zeros. Touches the same bytes as load_field. */
HOT_INLINE void store_field(uint8_t *bytes, uint32_t at, uint64_t value)
{
    store_le(bytes + at / 8, load64(bytes + at / 8) | value << at % 8, 8);
}

HOT_INLINE uint32_t popcount(uint64_t word)
{
    return (uint32_t)__builtin_popcountll(word);
}

/* word != 0 */
HOT_INLINE uint32_t lowest_one(uint64_t word)
{
    return (uint32_t)__builtin_ctzll(word);
}

/* The bits that `value` needs: 0 for 0. */
HOT_INLINE uint32_t bit_width(uint64_t value)
{
    return value ? 64 - (uint32_t)__builtin_clzll(value) : 0;
}

/* Where a page's address is not cached, a prefetch holds up the instructions behind it. Only in a
 * loop as short as this one are many of those in flight at once. */
HOT_INLINE void prefetch_all(const uint8_t *const *addresses, size_t count)
{
    for (size_t i = 0; i < count; i++)
        __builtin_prefetch(addresses[i]);
}

HOT_INLINE uint32_t min32(uint32_t a, uint32_t b)
{
    return a < b ? a : b;
}

HOT_INLINE uint64_t min64(uint64_t a, uint64_t b)
{
    return a < b ? a : b;
}

HOT_INLINE uint64_t max64(uint64_t a, uint64_t b)
{
    return a > b ? a : b;
}

HOT_INLINE uint32_t ceil_div32(uint32_t value, uint32_t divisor)
{
    return (value + divisor - 1) / divisor;
}

HOT_INLINE int64_t magnitude(int64_t value)
{
    return value < 0 ? -value : value;
}

/* `value`, or its negative if `mirror` is -1 and not 0. */
HOT_INLINE int64_t mirrored(int64_t value, int64_t mirror)
{
    return (value ^ mirror) - mirror;
}

#endif
