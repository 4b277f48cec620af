/* The fast layout: plain bits with counters, 3.3% over the bits, and one cache line a rank. The
 * line is that of BiRank: 496 bits, then a 16-bit count up to its middle, so that a query counts
 * half a line at most. That count starts anew every 128 lines, at a 32-bit one in the head.
 *
 * The body is 48 bytes of padding and as many lines as fill whole pages: the store puts it 16 bytes
 * into a page, which aligns the lines. The few spare lines follow the counts in the head. */
#include "storage/codec/encoding.h"

enum {
    LINE_BYTES = 64,
    LINE_DATA_BYTES = 62,
    LINE_BITS = 8 * LINE_DATA_BYTES,
    LINE_MIDDLE = 256,
    STRETCH_LINES = 128,
    STRETCH_BITS = STRETCH_LINES * LINE_BITS,
    PAGE_LINES = 4096 / LINE_BYTES,
    PADDING_BYTES = 48,
    AHEAD = 32,  /* Ranks whose lines are on their way. */
    GROUP = 128, /* Selects that search together. */
};

static void set_shape(struct block *block)
{
    uint32_t count = ceil_div32(block->bits, LINE_BITS);
    uint32_t pages = (count + 1) / PAGE_LINES;
    uint32_t in_body = pages ? pages * PAGE_LINES - 1 : 0;
    block->shape.lines.count = count;
    block->shape.lines.in_body = in_body;
    block->shape.lines.spare_at = 4 * ceil_div32(count, STRETCH_LINES);
    block->head_bytes = block->shape.lines.spare_at + (count - in_body) * LINE_BYTES;
    block->body_bytes = pages ? PADDING_BYTES + in_body * LINE_BYTES : 0;
}

HOT_INLINE bool in_body(const struct block *block, uint32_t line)
{
    return __builtin_expect(line < block->shape.lines.in_body, 1);
}

HOT_INLINE size_t line_at(const struct block *block, uint32_t line)
{
    if (in_body(block, line))
        return PADDING_BYTES + (size_t)line * LINE_BYTES;
    return block->shape.lines.spare_at + (size_t)(line - block->shape.lines.in_body) * LINE_BYTES;
}

HOT_INLINE const uint8_t *line_of(const struct block *block, uint32_t line)
{
    return (in_body(block, line) ? block->body : block->head) + line_at(block, line);
}

HOT_INLINE const uint8_t *counter_of(const struct block *block, uint32_t stretch)
{
    return block->head + (size_t)4 * stretch;
}

static void measure(const struct tables *tables, const struct plain *plain,
                    const struct census *census, struct block *block)
{
    (void)tables, (void)plain, (void)census;
    set_shape(block);
}

static bool check(struct block *block)
{
    uint32_t head_bytes = block->head_bytes;
    uint32_t body_bytes = block->body_bytes;
    set_shape(block);
    return block->head_bytes == head_bytes && block->body_bytes == body_bytes;
}

HOT_INLINE uint32_t half_ones(const uint8_t *half)
{
    return popcount(load64(half)) + popcount(load64(half + 8)) + popcount(load64(half + 16)) +
           popcount(load64(half + 24));
}

static uint32_t data_bytes(const struct block *block, uint32_t line)
{
    return min32(LINE_DATA_BYTES, ceil_div32(block->bits, 8) - line * LINE_DATA_BYTES);
}

static void encode(const struct tables *tables, const struct plain *plain,
                   const struct block *block, uint8_t *head, uint8_t *body)
{
    (void)tables;
    const uint8_t *source = (const uint8_t *)plain->words;
    uint32_t ones = 0;
    uint32_t stretch_ones = 0;
    for (uint32_t line = 0; line < block->shape.lines.count; line++, source += LINE_DATA_BYTES) {
        uint8_t *target = (in_body(block, line) ? body : head) + line_at(block, line);
        if (line % STRETCH_LINES == 0) {
            stretch_ones = ones;
            store_le(head + (size_t)4 * (line / STRETCH_LINES), ones, 4);
        }
        memcpy(target, source, data_bytes(block, line));
        uint32_t middle = ones + half_ones(target);
        ones = middle + half_ones(target + LINE_MIDDLE / 8);
        store_le(target + LINE_DATA_BYTES, middle - stretch_ones, 2);
    }
}

static enum codec_status decode(const struct tables *tables, const struct block *block,
                                struct plain *plain)
{
    (void)tables;
    if (!plain_start_words(plain, block->bits))
        return CODEC_NO_MEMORY;
    uint8_t *target = (uint8_t *)plain->words;
    for (uint32_t line = 0; line < block->shape.lines.count; line++, target += LINE_DATA_BYTES)
        memcpy(target, line_of(block, line), data_bytes(block, line));
    return CODEC_OK;
}

/* A rank whose line and counter are being fetched. */
struct pending_rank {
    const uint8_t *line;
    const uint8_t *counter;
    uint32_t offset;
};

HOT_INLINE struct pending_rank start_rank(const struct probe *probe)
{
    uint32_t line = probe->value / LINE_BITS;
    struct pending_rank rank = {line_of(probe->block, line),
                                counter_of(probe->block, line / STRETCH_LINES),
                                probe->value - line * LINE_BITS};
    __builtin_prefetch(rank.line);
    __builtin_prefetch(rank.counter);
    return rank;
}

HOT_INLINE uint32_t finish_rank(const struct pending_rank *rank)
{
    /* Before the middle, count the bits from the position on and subtract them. */
    uint64_t before_middle = (uint64_t)(rank->offset / LINE_MIDDLE) - 1;
    const uint8_t *half = rank->line + (~before_middle & LINE_MIDDLE / 8);
    uint32_t between = 0;
#pragma GCC unroll 4
    for (int32_t bit = 0; bit < LINE_MIDDLE; bit += 64) {
        uint64_t word = load64(half + bit / 8);
        int32_t kept = (int32_t)(rank->offset % LINE_MIDDLE) - bit;
        between += popcount(keep_low(word, kept) ^ (word & before_middle));
    }
    uint32_t sign = (uint32_t)before_middle;
    return load32(rank->counter) + load16(rank->line + LINE_DATA_BYTES) + (between ^ sign) - sign;
}

static bool rank_all(const struct tables *tables, struct probe *probes, size_t count)
{
    (void)tables;
    struct pending_rank ring[AHEAD];
    for (size_t i = 0; i < min64(count, AHEAD); i++)
        ring[i] = start_rank(&probes[i]);
    for (size_t i = 0; i < count; i++) {
        probes[i].value = finish_rank(&ring[i % AHEAD]);
        if (i + AHEAD < count)
            ring[i % AHEAD] = start_rank(&probes[i + AHEAD]);
    }
    return true;
}

/* A select that has found its stretch and is looking for its line in [low, high]. */
struct search {
    struct probe *probe;
    uint32_t k; /* Counted from the start of the stretch. */
    uint32_t low, high, line;
};

HOT_INLINE uint32_t before_stretch(const struct block *block, uint32_t stretch, bool zeros)
{
    return count_of(zeros, stretch * STRETCH_BITS, load32(counter_of(block, stretch)));
}

HOT_INLINE struct search start_select(struct probe *probe, bool zeros)
{
    const struct block *block = probe->block;
    uint32_t stretches = block->shape.lines.spare_at / 4;
    uint32_t total = count_of(zeros, block->bits, block->ones);
    uint32_t k = probe->value;
    /* Matches are mostly spread evenly, so both searches start from a proportional guess. */
    uint32_t stretch = (uint32_t)((uint64_t)k * block->bits / total) / STRETCH_BITS;
    if (UNLIKELY(k < before_stretch(block, stretch, zeros) ||
                 (stretch + 1 < stretches && k >= before_stretch(block, stretch + 1, zeros)))) {
        stretch = 0;
        for (uint32_t span = stretches; span > 1; span -= span / 2)
            stretch += before_stretch(block, stretch + span / 2, zeros) <= k ? span / 2 : 0;
    }
    uint32_t before = before_stretch(block, stretch, zeros);
    uint32_t after = stretch + 1 < stretches ? before_stretch(block, stretch + 1, zeros) : total;
    uint32_t low = stretch * STRETCH_LINES;
    uint32_t lines = min32(STRETCH_LINES, block->shape.lines.count - low);
    uint32_t guess = (k - before) * lines / (after > before ? after - before : 1);
    struct search search = {probe, k - before, low, low + lines - 1, low + min32(guess, lines - 1)};
    __builtin_prefetch(line_of(block, search.line));
    return search;
}

/* Answers from the search's line and returns 0, or tells on which side of it to look. */
HOT_INLINE int try_line(const struct search *search, bool zeros)
{
    const uint8_t *line = line_of(search->probe->block, search->line);
    uint64_t flip = -(uint64_t)zeros;
    uint32_t middle = count_of(zeros, search->line % STRETCH_LINES * LINE_BITS + LINE_MIDDLE,
                               load16(line + LINE_DATA_BYTES));
    uint32_t upper = search->k >= middle;
    const uint8_t *half = line + (size_t)upper * (LINE_MIDDLE / 8);
    uint64_t words[4] = {load64(half) ^ flip, load64(half + 8) ^ flip, load64(half + 16) ^ flip,
                         (load64(half + 24) ^ flip) & UINT64_MAX >> 16 * upper};
    uint32_t before[5] = {0};
#pragma GCC unroll 4
    for (size_t i = 0; i < 4; i++)
        before[i + 1] = before[i] + popcount(words[i]);
    uint32_t k = search->k - middle + (before[4] & (upper - 1));
    if (k >= before[4])
        return upper ? 1 : -1;
    uint32_t i = (uint32_t)(k >= before[1]) + (k >= before[2]) + (k >= before[3]);
    search->probe->value = search->line * LINE_BITS + upper * LINE_MIDDLE + 64 * i +
                           select_in_word(words[i], k - before[i]);
    return 0;
}

static bool select_all(const struct tables *tables, struct probe *probes, size_t count, bool zeros)
{
    (void)tables;
    struct search searches[GROUP];
    for (size_t done = 0; done < count; done += GROUP) {
        size_t open = min64(GROUP, count - done);
        for (size_t i = 0; i < open; i++)
            searches[i] = start_select(&probes[done + i], zeros);
        for (uint32_t round = 0; open > 0; round++) {
            size_t missed = 0;
            for (size_t i = 0; i < open; i++) {
                struct search search = searches[i];
                int side = try_line(&search, zeros);
                if (side == 0)
                    continue;
                if (search.line == (side > 0 ? search.high : search.low))
                    return false;
                search.low = side > 0 ? search.line + 1 : search.low;
                search.high = side > 0 ? search.high : search.line - 1;
                /* Two steps to a neighbour, then bisection: ten lines at most. */
                search.line =
                    round < 2 ? search.line + (uint32_t)side : (search.low + search.high) / 2;
                __builtin_prefetch(line_of(search.probe->block, search.line));
                searches[missed++] = search;
            }
            open = missed;
        }
    }
    return true;
}

const struct encoding KERNEL_SYMBOL(encoding_lines) = {true,     measure,    encode, check,
                                                       rank_all, select_all, decode};
