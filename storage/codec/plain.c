#include "storage/codec/plain.h"

#include <stdlib.h>

#include "storage/base/bits.h"

/* Past this many edges, words are both smaller and quicker. */
#define EDGES_MAX (1U << 17)

void plain_clear(struct plain *plain)
{
    if (plain->edge_capacity > EDGES_MAX) { /* An idle owner should not hold megabytes. */
        free(plain->edges);
        plain->edges = NULL;
        plain->edge_capacity = 0;
    }
    plain->bits = 0;
    plain->edge_count = 0;
    plain->packed = false;
}

void plain_free(struct plain *plain)
{
    free(plain->words);
    free(plain->edges);
    *plain = (struct plain){0};
}

void plain_swap(struct plain *a, struct plain *b)
{
    struct plain held = *a;
    *a = *b;
    *b = held;
}

size_t plain_shrink(struct plain *plain)
{
    if (plain->packed || plain->edge_count == 0) {
        free(plain->edges);
        plain->edges = NULL;
        plain->edge_count = plain->edge_capacity = 0;
    }
    if (!plain->packed) {
        free(plain->words);
        plain->words = NULL;
        plain->word_capacity = 0;
    }
    return plain->word_capacity * sizeof *plain->words +
           plain->edge_capacity * sizeof *plain->edges;
}

/* Makes room for `bits` and two spare words, and zeroes the words from `first` on. */
static bool grow_words(struct plain *plain, uint32_t first, uint32_t bits)
{
    uint32_t needed = bits / 64 + 2;
    if (needed > plain->word_capacity) {
        /* The whole words, rounded up to a power of two. */
        uint32_t capacity = (1U << bit_width(bits / 64 - (bits >= 64))) + 2;
        uint64_t *words = realloc(plain->words, capacity * sizeof *words);
        if (!words)
            return false;
        plain->words = words;
        plain->word_capacity = capacity;
    }
    memset(plain->words + first, 0, (needed - first) * sizeof *plain->words);
    return true;
}

static bool extend_words(struct plain *plain, uint32_t count)
{
    return grow_words(plain, ceil_div32(plain->bits, 64), plain->bits + count);
}

static bool reserve_edges(struct plain *plain, uint32_t more)
{
    if (plain->edge_count + more <= plain->edge_capacity)
        return true;
    uint32_t capacity = 2 * plain->edge_count + more + 64;
    uint32_t *edges = realloc(plain->edges, capacity * sizeof *edges);
    if (!edges)
        return false;
    plain->edges = edges;
    plain->edge_capacity = capacity;
    return true;
}

static void set_range(uint64_t *words, uint32_t from, uint32_t to)
{
    uint64_t first = ~low_mask(from % 64);
    uint32_t i = from / 64;
    for (; i < to / 64; i++, first = UINT64_MAX)
        words[i] |= first;
    words[i] |= first & low_mask(to % 64);
}

bool plain_start_words(struct plain *plain, uint32_t bits)
{
    if (!grow_words(plain, 0, bits))
        return false;
    plain->bits = bits;
    plain->packed = true;
    return true;
}

bool plain_to_words(struct plain *plain)
{
    if (plain->packed)
        return true;
    if (!plain_start_words(plain, plain->bits))
        return false;
    for (uint32_t i = 0; i < plain->edge_count; i += 2)
        set_range(plain->words, plain->edges[i], plain->edges[i + 1]);
    return true;
}

bool plain_to_edges(struct plain *plain)
{
    if (!plain->packed)
        return true;
    plain->edge_count = 0;
    uint64_t carry = 0;
    for (uint32_t i = 0; i <= plain->bits / 64; i++) {
        uint64_t word = plain->words[i];
        uint64_t changes = word ^ (word << 1 | carry);
        carry = word >> 63;
        if (changes && !reserve_edges(plain, 64))
            return false;
        for (; changes; changes &= changes - 1)
            plain->edges[plain->edge_count++] = 64 * i + lowest_one(changes);
    }
    plain->packed = false;
    return true;
}

bool plain_add_run(struct plain *plain, bool bit, uint32_t count)
{
    uint32_t end = plain->bits + count;
    if (plain->edge_count >= EDGES_MAX && !plain_to_words(plain))
        return false;
    if (plain->packed) {
        if (!extend_words(plain, count))
            return false;
        if (bit)
            set_range(plain->words, plain->bits, end);
    } else if (bit && count > 0) {
        if (!reserve_edges(plain, 2))
            return false;
        if (plain->edge_count > 0 && plain->edges[plain->edge_count - 1] == plain->bits)
            plain->edge_count--;
        else
            plain->edges[plain->edge_count++] = plain->bits;
        plain->edges[plain->edge_count++] = end;
    }
    plain->bits = end;
    return true;
}

bool plain_add_bits(struct plain *plain, const uint8_t *bytes, uint64_t from, uint32_t count)
{
    bool is_aligned = from % 8 == 0 && plain->bits % 8 == 0;
    uint32_t overwritten = is_aligned ? (plain->bits + count) / 64 : 0; /* These need no zeros. */
    if (!plain_to_words(plain) ||
        !grow_words(plain, (uint32_t)max64(ceil_div32(plain->bits, 64), overwritten),
                    plain->bits + count))
        return false;
    uint8_t *target = (uint8_t *)plain->words;
    bytes += from / 8;
    uint32_t at = from % 8;
    uint32_t end = at + count;
    if (is_aligned) {
        memcpy(target + plain->bits / 8, bytes, count / 8);
        at = count / 8 * 8;
        plain->bits += at;
    }
    for (; at + 64 <= end; at += 56, plain->bits += 56)
        store_field(target, plain->bits, load_field(bytes, at, 56));
    while (at < end) { /* The source may end here, so read it by bytes. */
        uint32_t width = min32(8 - at % 8, end - at);
        store_field(target, plain->bits, (uint64_t)(bytes[at / 8] >> at % 8) & low_mask(width));
        at += width;
        plain->bits += width;
    }
    return true;
}

bool plain_add_plain(struct plain *plain, const struct plain *source)
{
    if (source->packed)
        return plain_add_bits(plain, (const uint8_t *)source->words, 0, source->bits);
    for (uint32_t run = 0; run <= source->edge_count; run++)
        if (!plain_add_run(plain, run % 2,
                           plain_run_start(source, run + 1) - plain_run_start(source, run)))
            return false;
    return true;
}

static inline uint64_t operate(enum plain_operator op, uint64_t a, uint64_t b)
{
    if (op == PLAIN_AND_NOT)
        return a & ~b;
    return op == PLAIN_OR ? a | b : a ^ b;
}

bool plain_combine(struct plain *plain, enum plain_operator op, struct plain *other,
                   struct plain *scratch)
{
    if (plain->packed || other->packed) {
        if (!plain_to_words(plain) || !plain_to_words(other))
            return false;
        for (size_t i = 0, count = ceil_div32(plain->bits, 64); i < count; i++)
            plain->words[i] = operate(op, plain->words[i], other->words[i]);
        return true;
    }
    plain_clear(scratch);
    for (uint32_t a = 0, b = 0; scratch->bits < plain->bits;) {
        uint32_t a_end = plain_run_start(plain, a + 1);
        uint32_t b_end = plain_run_start(other, b + 1);
        uint32_t end = min32(a_end, b_end);
        if (!plain_add_run(scratch, operate(op, a, b) & 1, end - scratch->bits))
            return false;
        a += a_end == end;
        b += b_end == end;
    }
    plain_swap(plain, scratch);
    return true;
}
