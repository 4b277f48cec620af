/* Everything that differs between CPUs.
 *
 * The encoding_*.c and kernel_*.c files are compiled once for each kernel, with KERNEL set to its
 * name and with that kernel's instruction set. codec.c picks one set at run time. */
#ifndef STORAGE_CODEC_KERNEL_H
#define STORAGE_CODEC_KERNEL_H

#include "storage/base/bits.h"

#ifdef __BMI2__
#include <immintrin.h>
#endif

#ifdef __AVX512IFMA__
#define KERNEL_HAS_LANES /* See lanes.h. */
#endif

#define KERNEL_JOIN(name, kernel) name##_##kernel
#define KERNEL_EXPAND(name, kernel) KERNEL_JOIN(name, kernel)
#define KERNEL_SYMBOL(name) KERNEL_EXPAND(name, KERNEL)

/* The position of the one that has k < 64 ones below it, or 64 if there is none. */
HOT_INLINE uint32_t select_in_word(uint64_t word, uint32_t k)
{
#ifdef __BMI2__
    return (uint32_t)_tzcnt_u64(_pdep_u64(UINT64_C(1) << k, word));
#else
    uint32_t at = 0;
    for (uint32_t width = 32; width > 0; width /= 2) {
        uint32_t below = popcount(word >> at & low_mask(width));
        at += k >= below ? width : 0;
        k -= k >= below ? below : 0;
    }
    return k == 0 && (word >> at & 1) ? at : 64;
#endif
}

/* A 128-bit number as two words, which compilers keep in registers more readily. */
struct wide {
    uint64_t high, low;
};

HOT_INLINE struct wide multiply_add(uint64_t a, uint64_t b, uint64_t addend)
{
#ifdef __x86_64__
    uint64_t high;
    __asm__("mulq %2; addq %3, %0; adcq $0, %1"
            : "+&a"(a), "=&d"(high)
            : "rm"(b), "rm"(addend)
            : "cc");
    return (struct wide){high, a};
#else
    uint128 value = (uint128)a * b + addend;
    return (struct wide){(uint64_t)(value >> 64), (uint64_t)value};
#endif
}

/* The quotient must fit 64 bits: value.high < divisor. */
HOT_INLINE uint64_t divide_wide(struct wide value, uint64_t divisor, uint64_t *remainder)
{
#ifdef __x86_64__
    __asm__ volatile("divq %2" : "+a"(value.low), "+d"(value.high) : "r"(divisor) : "cc");
    *remainder = value.high;
    return value.low;
#else
    uint64_t quotient = (uint64_t)(((uint128)value.high << 64 | value.low) / divisor);
    *remainder = value.low - quotient * divisor;
    return quotient;
#endif
}

/* How many of `count` ascending values are at most `value`. All are below 2^63. With a constant
 * count this compiles to a few vector comparisons. */
HOT_INLINE uint32_t count_at_most64(const int64_t *values, uint32_t count, int64_t value)
{
    int64_t above = 0;
    for (uint32_t i = 0; i < count; i++)
        above += values[i] > value;
    return count - (uint32_t)above;
}

HOT_INLINE uint32_t count_at_most32(const int32_t *values, uint32_t count, int32_t value)
{
    int32_t above = 0;
#pragma GCC unroll 1
    for (uint32_t i = 0; i < count; i++)
        above += values[i] > value;
    return count - (uint32_t)above;
}

HOT_INLINE uint64_t dot_product16(const uint32_t *a, const uint32_t *b)
{
#ifdef __AVX2__
    __m256i sum = _mm256_setzero_si256();
    for (size_t i = 0; i < 16; i += 8) {
        __m256i x = _mm256_loadu_si256((const __m256i_u *)(a + i));
        __m256i y = _mm256_loadu_si256((const __m256i_u *)(b + i));
        __m256i odd = _mm256_mul_epu32(_mm256_srli_epi64(x, 32), _mm256_srli_epi64(y, 32));
        sum = _mm256_add_epi64(sum, _mm256_add_epi64(_mm256_mul_epu32(x, y), odd));
    }
    __m128i half = _mm_add_epi64(_mm256_castsi256_si128(sum), _mm256_extracti128_si256(sum, 1));
    return (uint64_t)_mm_cvtsi128_si64(_mm_add_epi64(half, _mm_unpackhi_epi64(half, half)));
#else
    uint64_t sum = 0;
    for (size_t i = 0; i < 16; i++)
        sum += (uint64_t)a[i] * b[i];
    return sum;
#endif
}

#endif
