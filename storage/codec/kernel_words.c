/* The functions of words.h, as compiled for one kernel. The compiler vectorises the plain loops. */
#include "storage/codec/encoding.h"

static void intersect(uint64_t *result, const uint64_t *a, uint64_t a_mask, const uint64_t *b,
                      uint64_t b_mask, size_t count)
{
    for (size_t i = 0; i < count; i++)
        result[i] = (a[i] ^ a_mask) & (b[i] ^ b_mask);
}

static void differ(uint64_t *result, const uint64_t *a, const uint64_t *b, size_t count)
{
    for (size_t i = 0; i < count; i++)
        result[i] = a[i] ^ b[i];
}

#ifdef __AVX2__
#define BATCH_WORDS 32

HOT_INLINE __m256i load_masked(const uint64_t *words, uint64_t mask)
{
    return _mm256_xor_si256(_mm256_loadu_si256((const __m256i_u *)words),
                            _mm256_set1_epi64x((long long)mask));
}

/* Looks up the ones of each four bits (Mula, Kurz and Lemire, "Faster population counts using AVX2
 * instructions"). A byte holds the sum for a batch. */
HOT_INLINE uint64_t count_batches(const uint64_t *a, uint64_t a_mask, const uint64_t *b,
                                  uint64_t b_mask, size_t count)
{
    const __m256i table =
        _mm256_broadcastsi128_si256(_mm_setr_epi8(0, 1, 1, 2, 1, 2, 2, 3, 1, 2, 2, 3, 2, 3, 3, 4));
    const __m256i nibble = _mm256_set1_epi8(0x0f);
    __m256i sums = _mm256_setzero_si256();
    for (size_t batch = 0; batch < count; batch += BATCH_WORDS) {
        __m256i bytes = _mm256_setzero_si256();
        for (size_t i = batch; i < batch + BATCH_WORDS; i += 4) {
            __m256i both = _mm256_and_si256(load_masked(a + i, a_mask), load_masked(b + i, b_mask));
            __m256i low = _mm256_shuffle_epi8(table, _mm256_and_si256(both, nibble));
            __m256i high =
                _mm256_shuffle_epi8(table, _mm256_and_si256(_mm256_srli_epi16(both, 4), nibble));
            bytes = _mm256_add_epi8(bytes, _mm256_add_epi8(low, high));
        }
        sums = _mm256_add_epi64(sums, _mm256_sad_epu8(bytes, _mm256_setzero_si256()));
    }
    return (uint64_t)(sums[0] + sums[1] + sums[2] + sums[3]);
}
#endif

static uint64_t count_common(const uint64_t *a, uint64_t a_mask, const uint64_t *b, uint64_t b_mask,
                             size_t count)
{
    uint64_t ones = 0;
    size_t done = 0;
#ifdef __AVX2__
    done = count - count % BATCH_WORDS;
    ones = count_batches(a, a_mask, b, b_mask, done);
#endif
    for (; done < count; done++)
        ones += popcount((a[done] ^ a_mask) & (b[done] ^ b_mask));
    return ones;
}

static uint64_t count_in_runs(const uint64_t *words, uint64_t start, const uint64_t *edges,
                              size_t edge_count)
{
    uint64_t ones = 0;
    for (size_t i = 0; i < edge_count; i += 2) {
        const uint64_t *first = words + (edges[i] - start) / 64;
        const uint64_t *last = words + (edges[i + 1] - 1 - start) / 64;
        uint64_t from_first = UINT64_MAX << edges[i] % 64;
        uint64_t to_last = UINT64_MAX >> -edges[i + 1] % 64;
        if (first == last)
            ones += popcount(*first & from_first & to_last);
        else
            ones += popcount(*first & from_first) + popcount(*last & to_last) +
                    count_common(first + 1, 0, first + 1, 0, (size_t)(last - first - 1));
    }
    return ones;
}

const struct word_functions KERNEL_SYMBOL(words) = {intersect, differ, count_common, count_in_runs};
