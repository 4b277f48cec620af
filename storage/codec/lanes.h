/* Eight 64-bit numbers in one AVX-512 register. The kernel that has them defines KERNEL_HAS_LANES.
 *
 * Code on lanes does what is common, and gives the mask of the lanes that it could not do: escapes,
 * and whatever looks damaged. The plain code then does those, so every kernel judges a block alike.
 * No lane reads outside its table or block, whatever it holds. */
#ifndef STORAGE_CODEC_LANES_H
#define STORAGE_CODEC_LANES_H

#include "storage/codec/kernel.h"

#define LANES 8

/* C's operators work on each lane, without sign. Bit i of a mask is for lane i. */
typedef uint64_t lanes __attribute__((vector_size(8 * LANES), may_alias));
typedef __mmask8 lane_mask;

#define LANE_NUMBERS ((lanes){0, 1, 2, 3, 4, 5, 6, 7})

/* A function on lanes takes up to this many groups of eight. Their steps are long chains, which the
 * processor only overlaps if they are near each other. So each does one short step for all groups
 * before it does the next. */
#define LANE_GROUPS_MAX 32

/* Runs the statement that follows with `lane` set to each lane of a mask. */
#define FOR_EACH_LANE(lane, mask)                                                                  \
    for (uint64_t left_##lane = (mask), lane;                                                      \
         left_##lane && (((lane) = lowest_one(left_##lane)), true);                                \
         left_##lane &= left_##lane - 1)

HOT_INLINE lanes lanes_of(uint64_t value)
{
    return (lanes){0} + value;
}

HOT_INLINE lanes lanes_load(const uint64_t *values)
{
    return (lanes)_mm512_loadu_si512(values);
}

/* Loading the lanes back from memory is quicker than taking their register apart. */
HOT_INLINE void lanes_spill(uint64_t values[LANES], lanes given)
{
    _mm512_storeu_si512(values, (__m512i)given);
    __asm__("" : "+m"(*(uint64_t(*)[LANES])values));
}

/* Makes one sequence of left[0], right[0], left[1] and so on. */
HOT_INLINE void lanes_interleave(lanes left, lanes right, lanes both[2])
{
    const lanes first = {0, 8, 1, 9, 2, 10, 3, 11};
    both[0] = (lanes)_mm512_permutex2var_epi64((__m512i)left, (__m512i)first, (__m512i)right);
    both[1] = (lanes)_mm512_permutex2var_epi64((__m512i)left, (__m512i)(first + 4), (__m512i)right);
}

/* The 8 bytes at base + scale * index. On most processors these loads are quicker than a gather. */
HOT_INLINE lanes lanes_read(const void *base, size_t scale, lanes index)
{
    _Alignas(lanes) uint64_t each[LANES];
    __m128i pairs[LANES / 2];
    lanes_spill(each, index);
#pragma GCC unroll 4
    for (size_t i = 0; i < LANES / 2; i++) {
        /* NOLINTBEGIN(performance-no-int-to-ptr): an index from NULL is an address. */
        const void *first = (const void *)((uintptr_t)base + scale * each[2 * i]);
        const void *second = (const void *)((uintptr_t)base + scale * each[2 * i + 1]);
        /* NOLINTEND(performance-no-int-to-ptr) */
        pairs[i] = (__m128i)_mm_loadh_pi((__m128)_mm_loadu_si64(first), second);
    }
    return (lanes)_mm512_inserti64x4(_mm512_castsi256_si512(_mm256_set_m128i(pairs[1], pairs[0])),
                                     _mm256_set_m128i(pairs[3], pairs[2]), 1);
}

HOT_INLINE lanes lanes_read64(const void *base, lanes offset)
{
    return lanes_read(base, 1, offset);
}

HOT_INLINE lanes lanes_item64(const void *items, lanes index)
{
    return lanes_read(items, 8, index);
}

/* Two neighbours: items[index], and in *next the one after it. */
HOT_INLINE lanes lanes_two_items64(const uint64_t *items, lanes index, lanes *next)
{
    _Alignas(lanes) uint64_t each[LANES];
    __m512i halves[2];
    lanes_spill(each, index);
#pragma GCC unroll 2
    for (size_t odd = 0; odd < 2; odd++) {
        __m256i low = _mm256_loadu2_m128i((const __m128i_u *)(items + each[odd + 2]),
                                          (const __m128i_u *)(items + each[odd]));
        __m256i high = _mm256_loadu2_m128i((const __m128i_u *)(items + each[odd + 6]),
                                           (const __m128i_u *)(items + each[odd + 4]));
        halves[odd] = _mm512_inserti64x4(_mm512_castsi256_si512(low), high, 1);
    }
    *next = (lanes)_mm512_unpackhi_epi64(halves[0], halves[1]);
    return (lanes)_mm512_unpacklo_epi64(halves[0], halves[1]);
}

/* The item of 1, 2 or 4 bytes. Seven more bytes must follow the array. */
HOT_INLINE lanes lanes_item(const void *items, size_t item_bytes, lanes index)
{
    return lanes_read(items, item_bytes, index) & low_mask(8 * (uint32_t)item_bytes);
}

HOT_INLINE lane_mask lanes_below(lanes a, lanes b)
{
    return _mm512_cmplt_epu64_mask((__m512i)a, (__m512i)b);
}

HOT_INLINE lane_mask lanes_at_least(lanes a, lanes b)
{
    return _mm512_cmpge_epu64_mask((__m512i)a, (__m512i)b);
}

HOT_INLINE lane_mask lanes_equal(lanes a, uint64_t b)
{
    return _mm512_cmpeq_epu64_mask((__m512i)a, (__m512i)lanes_of(b));
}

HOT_INLINE lanes lanes_pick(lane_mask mask, lanes if_set, lanes if_clear)
{
    return (lanes)_mm512_mask_blend_epi64(mask, (__m512i)if_clear, (__m512i)if_set);
}

HOT_INLINE lanes lanes_if(lane_mask mask, lanes value)
{
    return (lanes)_mm512_maskz_mov_epi64(mask, (__m512i)value);
}

/* The same as lanes_item64, and quicker, for an index below 32. There must be that many items. */
HOT_INLINE lanes lanes_small_item64(const uint64_t *items, lanes index)
{
    __m512i halves[2];
    for (size_t i = 0; i < 2; i++)
        halves[i] = _mm512_permutex2var_epi64((__m512i)lanes_load(items + 16 * i), (__m512i)index,
                                              (__m512i)lanes_load(items + 16 * i + 8));
    return lanes_pick(lanes_below(index, lanes_of(16)), (lanes)halves[0], (lanes)halves[1]);
}

HOT_INLINE lanes lanes_min(lanes a, lanes b)
{
    return (lanes)_mm512_min_epu64((__m512i)a, (__m512i)b);
}

HOT_INLINE lanes lanes_popcount(lanes value)
{
    return (lanes)_mm512_popcnt_epi64((__m512i)value);
}

HOT_INLINE lanes lanes_low_mask(lanes count)
{
    return ~(lanes)_mm512_sllv_epi64((__m512i)lanes_of(UINT64_MAX), (__m512i)count);
}

/* The functions down to the divisions take lanes as having a sign. This one takes 32 bits of each.
 */
HOT_INLINE lanes lanes_times(lanes a, lanes b)
{
    return (lanes)_mm512_mul_epi32((__m512i)a, (__m512i)b);
}

HOT_INLINE lanes lanes_shift_down(lanes value, uint32_t count)
{
    return (lanes)((__m512i)value >> count);
}

HOT_INLINE lanes lanes_magnitude(lanes value)
{
    return (lanes)_mm512_abs_epi64((__m512i)value);
}

/* Each value, or its negative where `like` is negative. */
HOT_INLINE lanes lanes_mirrored(lanes value, lanes like)
{
    return lanes_pick(_mm512_movepi64_mask((__m512i)like), -value, value);
}

HOT_INLINE lanes lanes_clamp(lanes value, lanes last)
{
    return lanes_min((lanes)_mm512_max_epi64((__m512i)value, _mm512_setzero_si512()), last);
}

/* A division's results. They are only right outside `failed`. */
struct lane_digits {
    lanes quotient, remainder;
    lane_mask failed;
};

HOT_INLINE __m512d lanes_real(lanes value)
{
    return _mm512_cvtepu64_pd((__m512i)value);
}

/* Divides a number that is given twice: roughly, and modulo 2^64. Its quotient must be from -2^40
 * to 2^40, so that an estimate is the quotient or one less. The divisor is below 2^63. */
HOT_INLINE struct lane_digits lanes_divide(__m512d roughly, lanes low, lanes divisor)
{
    __m512d estimate = roughly * (1 / lanes_real(divisor)) - 0x1p-6;
    lanes quotient =
        (lanes)_mm512_cvt_roundpd_epi64(estimate, _MM_FROUND_TO_NEG_INF | _MM_FROUND_NO_EXC);
    lanes remainder = low - quotient * divisor;
    lane_mask is_short = lanes_at_least(remainder, divisor);
    return (struct lane_digits){
        lanes_pick(is_short, quotient + 1, quotient),
        lanes_pick(is_short, remainder - divisor, remainder),
        _mm512_cmp_pd_mask(_mm512_abs_pd(estimate), _mm512_set1_pd(0x1p40), _CMP_NLT_UQ)};
}

/* Adds a * b to the two lowest 52-bit digits of a number. They take no carry. */
HOT_INLINE void lanes_add_product(lanes digits[2], lanes a, lanes b)
{
    __m512i high = _mm512_madd52hi_epu64((__m512i)digits[1], (__m512i)a, (__m512i)b);
    high = _mm512_madd52lo_epu64(high, (__m512i)(a >> 52), (__m512i)b);
    digits[1] = (lanes)_mm512_madd52lo_epu64(high, (__m512i)a, (__m512i)(b >> 52));
    digits[0] = (lanes)_mm512_madd52lo_epu64((__m512i)digits[0], (__m512i)a, (__m512i)b);
}

/* Divides a * b + addend, for a quotient below 2^63. An estimate is within 2^14 of that, so what it
 * leaves fits two digits, and is divided as above. */
HOT_INLINE struct lane_digits lanes_divide_wide(lanes a, lanes b, lanes addend, lanes divisor)
{
    __m512d estimate =
        (lanes_real(a) * lanes_real(b) + lanes_real(addend)) * (1 / lanes_real(divisor));
    lanes quotient = (lanes)_mm512_cvttpd_epu64(estimate);
    lanes whole[2] = {addend & low_mask(52), addend >> 52};
    lanes taken[2] = {{0}, {0}};
    lanes_add_product(whole, a, b);
    lanes_add_product(taken, quotient, divisor);
    lanes low = whole[0] - taken[0];
    lanes high = lanes_shift_down((whole[1] - taken[1]) << 12, 12);
    struct lane_digits digits =
        lanes_divide(_mm512_cvtepi64_pd((__m512i)high) * 0x1p52 + _mm512_cvtepi64_pd((__m512i)low),
                     (high << 52) + low, divisor);
    digits.quotient += quotient;
    digits.failed = _mm512_cmp_pd_mask(estimate, _mm512_set1_pd(0x1p63), _CMP_NLT_UQ);
    return digits;
}

#endif
