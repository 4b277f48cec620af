/* An Elias-Fano sequence: n ascending values below U in about n (2 + log2(U / n)) bits.
 *
 * Value i sets bit i + (value >> low_width) of the upper part, in which each zero thus ends a
 * bucket, and keeps its low bits in an array. The places of every so-many ones and zeros of the
 * upper part are sampled. All reads stay within the sequence and its slack, whatever its bytes. */
#ifndef STORAGE_CODEC_SEQUENCE_H
#define STORAGE_CODEC_SEQUENCE_H

#include "storage/codec/block.h"
#include "storage/codec/kernel.h"

enum {
    SEQUENCE_WINDOW = 56, /* The bits that one load yields, wherever it starts. */
    SEQUENCE_GROUP = 32,  /* Queries go through each stage together, as each is a chain of loads. */
};

HOT_INLINE uint32_t sequence_samples(const struct sequence *sequence, bool bit)
{
    uint32_t count = bit ? sequence->count : sequence->upper_bits - sequence->count;
    return (count - 1) >> sequence->sample_shift;
}

/* Lays out 1 <= count <= universe values from bit `at` on, and returns where they end. */
HOT_INLINE uint32_t sequence_place(struct sequence *sequence, uint32_t at, uint32_t count,
                                   uint32_t universe)
{
    uint32_t low_width = bit_width(universe / count / 2);
    sequence->count = count;
    sequence->low_width = (uint8_t)low_width;
    sequence->upper_at = at;
    sequence->upper_bits = count + ((universe - 1) >> low_width) + 1;
    sequence->lows_at = at + sequence->upper_bits;
    sequence->sample_width = (uint8_t)bit_width(sequence->upper_bits);
    /* A longer sequence has wider samples, so it takes fewer. */
    sequence->sample_shift =
        (uint8_t)(4 + (count >= 1 << 10) + (count >= 1 << 12) + (count >= 1 << 15));
    sequence->hops = (uint8_t)((3U << sequence->sample_shift) / SEQUENCE_WINDOW);
    at = sequence->lows_at + count * low_width;
    for (uint32_t bit = 0; bit < 2; bit++) {
        sequence->samples_at[bit] = at;
        at += sequence_samples(sequence, bit) * sequence->sample_width;
    }
    return at;
}

HOT_INLINE void sequence_put(const struct sequence *sequence, uint8_t *bytes, uint32_t i,
                             uint32_t value)
{
    uint32_t at = sequence->upper_at + i + (value >> sequence->low_width);
    bytes[at / 8] |= (uint8_t)(1 << at % 8);
    store_field(bytes, sequence->lows_at + i * sequence->low_width,
                value & low_mask(sequence->low_width));
}

/* The upper part from `place` on, with ones where it has `bit`. */
HOT_INLINE uint64_t sequence_window(const struct sequence *sequence, const uint8_t *bytes, bool bit,
                                    uint32_t place)
{
    uint64_t window = load_field(bytes, sequence->upper_at + place, SEQUENCE_WINDOW);
    return bit ? window : window ^ low_mask(SEQUENCE_WINDOW);
}

/* Adds the samples once all values are in. */
static inline void sequence_finish(const struct sequence *sequence, uint8_t *bytes)
{
    for (uint32_t bit = 0; bit < 2; bit++) {
        uint32_t place = 0;
        uint32_t passed = 0;
        for (uint32_t sample = 0; sample < sequence_samples(sequence, bit);) {
            uint64_t window = sequence_window(sequence, bytes, bit, place);
            uint32_t k = ((sample + 1) << sequence->sample_shift) - passed;
            if (k < popcount(window)) {
                store_field(bytes, sequence->samples_at[bit] + sample++ * sequence->sample_width,
                            place + select_in_word(window, k));
            } else {
                passed += popcount(window);
                place += SEQUENCE_WINDOW;
            }
        }
    }
}

/* Where to start counting from the (sample << sample_shift)-th `bit`. */
HOT_INLINE uint32_t sequence_sample(const struct sequence *sequence, const uint8_t *bytes, bool bit,
                                    uint32_t sample)
{
    uint32_t width = sequence->sample_width;
    uint32_t any = -(uint32_t)(sample > 0);
    uint32_t at = sequence->samples_at[bit] + ((sample - 1) & any) * width;
    return min32((uint32_t)load_field(bytes, at, width) & any, sequence->upper_bits);
}

/* Goes on from `place`, which has `passed` of `bit` before it. A long run of the other bit is
 * jumped by that bit's samples, so the scan is bounded by the sampling rate. */
static __attribute__((noinline, unused)) uint32_t
sequence_select_far(const struct sequence *sequence, const uint8_t *bytes, bool bit, uint32_t k,
                    uint32_t place, uint32_t passed)
{
    for (uint32_t loads = 0; place < sequence->upper_bits; loads++) {
        uint64_t window = sequence_window(sequence, bytes, bit, place);
        if (k - passed < popcount(window))
            return min32(place + select_in_word(window, k - passed), sequence->upper_bits);
        passed += popcount(window);
        place += SEQUENCE_WINDOW;
        if (loads != 6)
            continue;
        uint32_t sample = 0;
        for (uint32_t span = sequence_samples(sequence, !bit) + 1; span > 1; span -= span / 2) {
            uint32_t middle = sample + span / 2;
            uint32_t there = sequence_sample(sequence, bytes, !bit, middle);
            sample = there - (middle << sequence->sample_shift) <= k ? middle : sample;
        }
        uint32_t there = sequence_sample(sequence, bytes, !bit, sample);
        if (there > place) {
            place = there;
            passed = there - (sample << sequence->sample_shift);
        }
    }
    return sequence->upper_bits;
}

/* The first stage of a select: where its scan starts. */
HOT_INLINE uint32_t sequence_approach(const struct sequence *sequence, const uint8_t *bytes,
                                      bool bit, uint32_t k)
{
    return sequence_sample(sequence, bytes, bit, k >> sequence->sample_shift);
}

/* The second. */
HOT_INLINE uint32_t sequence_arrive(const struct sequence *sequence, const uint8_t *bytes, bool bit,
                                    uint32_t k, uint32_t place)
{
    uint32_t left = k & (uint32_t)low_mask(sequence->sample_shift);
    /* Pass the windows that come first, without a branch that depends on the data. A sequence that
     * has hops is long enough for its samples to cover these reads. */
    const uint8_t *next = bytes + (sequence->upper_at + place) / 8;
    uint32_t shift = (sequence->upper_at + place) % 8;
    uint32_t seen = 0;
    uint32_t passed = 0;
    for (uint32_t hops = sequence->hops; hops > 0; hops--, next += SEQUENCE_WINDOW / 8) {
        uint32_t ones = popcount(load_field(next, shift, SEQUENCE_WINDOW));
        seen += bit ? ones : SEQUENCE_WINDOW - ones;
        passed = left >= seen ? seen : passed;
        place += SEQUENCE_WINDOW & -(uint32_t)(left >= seen);
    }
    left -= passed;
    uint64_t window = sequence_window(sequence, bytes, bit, place);
    if (UNLIKELY(left >= popcount(window)))
        return sequence_select_far(sequence, bytes, bit, k, place + SEQUENCE_WINDOW,
                                   k - left + popcount(window));
    return min32(place + select_in_word(window, left), sequence->upper_bits);
}

/* The place in the upper part of the `bit` that has k of its kind before it, which must exist. */
HOT_INLINE uint32_t sequence_select(const struct sequence *sequence, const uint8_t *bytes, bool bit,
                                    uint32_t k)
{
    return sequence_arrive(sequence, bytes, bit, k, sequence_approach(sequence, bytes, bit, k));
}

/* Fetches the upper part at a place, and the low bits of value i. */
HOT_INLINE void sequence_prefetch(const struct sequence *sequence, const uint8_t *bytes,
                                  uint32_t place, uint32_t i)
{
    __builtin_prefetch(bytes + (sequence->upper_at + place) / 8);
    __builtin_prefetch(bytes +
                       (sequence->lows_at + min32(i, sequence->count) * sequence->low_width) / 8);
}

/* i <= count */
HOT_INLINE uint32_t sequence_low(const struct sequence *sequence, const uint8_t *bytes, uint32_t i)
{
    uint32_t width = sequence->low_width;
    return (uint32_t)load_field(bytes, sequence->lows_at + i * width, width);
}

/* Value i, given the place of its one. */
HOT_INLINE uint32_t sequence_value(const struct sequence *sequence, const uint8_t *bytes,
                                   uint32_t i, uint32_t place)
{
    return (place - i) << sequence->low_width | sequence_low(sequence, bytes, i);
}

HOT_INLINE uint32_t sequence_get(const struct sequence *sequence, const uint8_t *bytes, uint32_t i)
{
    return sequence_value(sequence, bytes, i, sequence_select(sequence, bytes, true, i));
}

/* The value of a sequence that has only one. Its universe has two buckets at most. */
HOT_INLINE uint32_t sequence_only(const struct sequence *sequence, const uint8_t *bytes)
{
    return sequence_value(sequence, bytes, 0,
                          lowest_one(load_field(bytes, sequence->upper_at, 2) | 4));
}

/* The place of the one of value i < count, given a place `from` with i ones before it. */
HOT_INLINE uint32_t sequence_next(const struct sequence *sequence, const uint8_t *bytes, uint32_t i,
                                  uint32_t from)
{
    uint64_t window = sequence_window(sequence, bytes, true, from);
    if (UNLIKELY(window == 0))
        return sequence_select(sequence, bytes, true, i);
    return min32(from + lowest_one(window), sequence->upper_bits);
}

/* The place of the zero that ends the bucket of a value below the universe. */
HOT_INLINE uint32_t sequence_bucket_end(const struct sequence *sequence, const uint8_t *bytes,
                                        uint32_t value)
{
    return sequence_select(sequence, bytes, false, value >> sequence->low_width);
}

/* How many values are at most `value`, given the end of its bucket. */
HOT_INLINE uint32_t sequence_count_to(const struct sequence *sequence, const uint8_t *bytes,
                                      uint32_t value, uint32_t end)
{
    uint32_t width = sequence->low_width;
    uint32_t bucket = value >> width;
    uint32_t low = value & (uint32_t)low_mask(width);
    uint32_t count = min32(end - bucket, sequence->count);

    /* Step back over the bucket's larger values: the last two without a branch. */
    uint32_t back = min32(end, SEQUENCE_WINDOW);
    uint64_t before = load_field(bytes, sequence->upper_at + end - back, back) << 1 << (63 - back);
    uint32_t size = min32((uint32_t)__builtin_clzll(~before), count);
    if (size <= 2) {
        uint32_t last = sequence_low(sequence, bytes, count - (size > 0));
        uint32_t other = sequence_low(sequence, bytes, count - size);
        return count - (uint32_t)((size > 0) & (last > low)) -
               (uint32_t)((size > 1) & (other > low));
    }
    if (size == SEQUENCE_WINDOW)
        size = bucket ? min32(end - 1 - sequence_select(sequence, bytes, false, bucket - 1), count)
                      : count;
    uint32_t first = count - size;
    for (; size > 1; size -= size / 2)
        first += sequence_low(sequence, bytes, first + size / 2) <= low ? size / 2 : 0;
    return first + (size > 0 && sequence_low(sequence, bytes, first) <= low);
}

/* Value i, which is the last that is at most `value`. */
HOT_INLINE uint32_t sequence_last_to(const struct sequence *sequence, const uint8_t *bytes,
                                     uint32_t i, uint32_t value)
{
    uint32_t end = i + 1 + (value >> sequence->low_width);
    uint32_t back = min32(end, SEQUENCE_WINDOW);
    uint64_t before = load_field(bytes, sequence->upper_at + end - back, back);
    if (UNLIKELY(before == 0))
        return sequence_get(sequence, bytes, i);
    return sequence_value(sequence, bytes, i, end - back + bit_width(before) - 1);
}

#endif
