/* Encodes blocks in the fast layout (line.h), and answers ranks and selects on them. */
#include "storage/codec/encoding.h"
#include "storage/codec/lines/line.h"

#ifdef KERNEL_HAS_LANES
#include "storage/codec/lines/line_lanes.h"
#endif

enum {
    /* Between two counters the count strays from a straight line by a quarter of the section at
     * most, so with this much more it is still within 2^15 of the estimate. */
    DRIFT_MAX = 16000,
    PAGE_LINES = 4096 / LINE_BYTES,
    /* Lines are fetched in bursts, small enough that their pages' addresses stay cached. */
    WAVE = 64,
    GROUP = 48, /* Selects that search together. */
};

static void set_shape(struct block *block)
{
    uint32_t count = ceil_div32(block->bits, LINE_BITS);
    uint32_t pages = (count + 1) / PAGE_LINES;
    uint32_t in_body = pages ? pages * PAGE_LINES - 1 : 0;
    block->shape.lines.count = count;
    block->shape.lines.in_body = in_body;
    block->shape.lines.spare_at = 4 * ceil_div32(count, SECTION_LINES);
    block->head_bytes = block->shape.lines.spare_at + (count - in_body) * LINE_BYTES;
    block->body_bytes = pages ? PADDING_BYTES + in_body * LINE_BYTES : 0;
}

static void measure(const struct tables *tables, const struct plain *plain,
                    const struct census *census, struct block *block)
{
    (void)tables, (void)plain, (void)census;
    set_shape(block);
}

HOT_INLINE uint32_t estimate(const struct block *block, uint32_t line)
{
    return (uint32_t)((uint64_t)line * block->shape.lines.ones_a_line >> 16);
}

static bool check(struct block *block)
{
    uint32_t head_bytes = block->head_bytes;
    uint32_t body_bytes = block->body_bytes;
    set_shape(block);
    if (block->head_bytes != head_bytes || block->body_bytes != body_bytes)
        return false;
    block->shape.lines.ones_a_line =
        (uint32_t)(((uint64_t)block->ones * LINE_BITS << 16) / block->bits);
    bool even = true;
    for (uint32_t line = 0; line < block->shape.lines.count; line += SECTION_LINES) {
        int64_t ones = load32(counter_of(block, line / SECTION_LINES));
        even &= magnitude(ones - estimate(block, line)) <= DRIFT_MAX;
    }
    block->shape.lines.ones_a_line *= even;
    return true;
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
                   const struct block *block, uint8_t *head)
{
    uint8_t *body = head + block->head_bytes;
    (void)tables;
    const uint8_t *source = (const uint8_t *)plain->words;
    uint32_t ones = 0;
    for (uint32_t line = 0; line < block->shape.lines.count; line++, source += LINE_DATA_BYTES) {
        uint8_t *target = (in_body(block, line) ? body : head) + line_at(block, line);
        if (line % SECTION_LINES == 0)
            store_le(head + (size_t)4 * (line / SECTION_LINES), ones, 4);
        memcpy(target, source, data_bytes(block, line));
        uint32_t middle = ones + half_ones(target);
        ones = middle + half_ones(target + LINE_MIDDLE / 8);
        store_le(target + LINE_DATA_BYTES, middle, 2);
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

/* For each side of the middle and each bit of a byte, a slope from which any half line's mask can
 * be read: the bits from the position on before the middle, and those up to it after. */
#define EIGHT(byte) byte, byte, byte, byte, byte, byte, byte, byte
#define HALF(byte) EIGHT(byte), EIGHT(byte), EIGHT(byte), EIGHT(byte)
#define SLOPES(bit)                                                                                \
    {                                                                                              \
        {HALF(0), (uint8_t)(0xff << (bit)), HALF(0xff)},                                           \
        {                                                                                          \
            HALF(0xff), (1 << (bit)) - 1, HALF(0)                                                  \
        }                                                                                          \
    }
static const uint8_t slopes[8][2][65] = {SLOPES(0), SLOPES(1), SLOPES(2), SLOPES(3),
                                         SLOPES(4), SLOPES(5), SLOPES(6), SLOPES(7)};

/* Where the mask for each offset in a line starts among those. */
#define SLOPE_AT(offset)                                                                           \
    ((offset) % 8 * 130 + (offset) / LINE_MIDDLE * 65 + 32 - (offset) % LINE_MIDDLE / 8)
#define TIMES_4(item, at) item(at), item((at) + 1), item((at) + 2), item((at) + 3)
#define TIMES_16(item, at)                                                                         \
    TIMES_4(item, at), TIMES_4(item, (at) + 4), TIMES_4(item, (at) + 8), TIMES_4(item, (at) + 12)
#define TIMES_64(item, at)                                                                         \
    TIMES_16(item, at), TIMES_16(item, (at) + 16), TIMES_16(item, (at) + 32),                      \
        TIMES_16(item, (at) + 48)
#define TIMES_256(item, at)                                                                        \
    TIMES_64(item, at), TIMES_64(item, (at) + 64), TIMES_64(item, (at) + 128),                     \
        TIMES_64(item, (at) + 192)
static const uint16_t slope_at[2 * LINE_MIDDLE] = {TIMES_256(SLOPE_AT, 0),
                                                   TIMES_256(SLOPE_AT, LINE_MIDDLE)};

/* The count at a line's middle, given a `floor` that is less than 2^16 below it. */
HOT_INLINE uint32_t middle_count(const uint8_t *line, uint32_t floor)
{
    return floor + (uint16_t)(load16(line + LINE_DATA_BYTES) - floor);
}

static struct lined_block describe(const struct block *block, uint64_t before)
{
    return (struct lined_block){block, line_of(block, 0), before, block->shape.lines.in_body,
                                block->shape.lines.ones_a_line};
}

/* All that a rank needs beside its line. */
struct aim {
    uint64_t floor;     /* Less than 2^16 below the vector's ones up to the line's middle. */
    uint16_t low_floor; /* The same for the block's ones, modulo 2^16. */
    uint16_t offset;
};

HOT_INLINE const uint8_t *take_aim(const struct lined_block *lined, uint32_t offset,
                                   struct aim *aim)
{
    uint32_t line = offset / LINE_BITS;
    uint64_t floor = lined->ones_a_line ? ((uint64_t)line * lined->ones_a_line >> 16) - (1 << 15)
                                        : load32(counter_of(lined->block, line / SECTION_LINES));
    *aim =
        (struct aim){lined->before + floor, (uint16_t)floor, (uint16_t)(offset - line * LINE_BITS)};
    return UNLIKELY(line >= lined->in_body) ? line_of(lined->block, line)
                                            : lined->lines + (size_t)line * LINE_BYTES;
}

HOT_INLINE uint64_t rank_in_line(const uint8_t *line, const struct aim *aim)
{
    uint64_t upper = aim->offset / LINE_MIDDLE;
    const uint8_t *half = line + upper * (LINE_MIDDLE / 8);
    const uint8_t *mask = (const uint8_t *)slopes + slope_at[aim->offset];
    uint64_t between = 0;
#pragma GCC unroll 4
    for (size_t at = 0; at < LINE_MIDDLE / 8; at += 8)
        between += popcount(load64(half + at) & load64(mask + at));
    return aim->floor + (uint16_t)(load16(line + LINE_DATA_BYTES) - aim->low_floor) +
           between * (2 * upper - 1);
}

static uint64_t rank_one(const struct lined_block *block, uint32_t offset)
{
    struct aim aim;
    const uint8_t *line = take_aim(block, offset, &aim);
    return rank_in_line(line, &aim);
}

/* Ranks whose lines are on their way. While one wave is, the one before it is answered. */
struct wave {
    size_t count;
    const uint8_t *lines[WAVE];
    struct aim aims[WAVE];
};

static bool rank_all(const struct tables *tables, struct probe *probes, size_t count)
{
    (void)tables;
    struct wave waves[2];
    waves[1].count = 0;
    for (size_t done = 0, turn = 0; done < count; done += waves[turn ^= 1].count) {
        struct wave *next = &waves[turn];
        const struct wave *ready = &waves[turn ^ 1];
        const struct probe *waiting = probes + done + ready->count;
        next->count = min64(WAVE, count - done - ready->count);
        for (size_t i = 0; i < next->count; i++) {
            struct lined_block block = describe(waiting[i].block, 0);
            next->lines[i] = take_aim(&block, waiting[i].value, &next->aims[i]);
        }
        prefetch_all(next->lines, next->count);
        for (size_t i = 0; i < ready->count; i++)
            probes[done + i].value = (uint32_t)rank_in_line(ready->lines[i], &ready->aims[i]);
    }
    return true;
}

/* Returns how many of the positions the map has. */
HOT_INLINE size_t aim_wave(struct line_map map, const uint64_t *positions, size_t count,
                           struct wave *wave)
{
    const uint64_t mask = low_mask(map.shift);
    for (size_t i = 0; i < count; i++) {
        uint64_t position = positions[i];
        if (UNLIKELY(position >= map.end || !map.blocks[position >> map.shift].block))
            return i;
        wave->lines[i] = take_aim(&map.blocks[position >> map.shift], (uint32_t)(position & mask),
                                  &wave->aims[i]);
    }
    return count;
}

static size_t rank_many(const struct line_map *map, const uint64_t *positions, size_t count,
                        uint64_t *ranks)
{
    struct wave waves[2];
#ifdef KERNEL_HAS_LANES
    size_t done = lanes_rank_many(*map, positions, count, ranks);
#else
    size_t done = 0;
#endif
    waves[1].count = 0;
    for (size_t turn = 0; done < count; done += waves[turn ^= 1].count) {
        struct wave *next = &waves[turn];
        const struct wave *ready = &waves[turn ^ 1];
        size_t aimed = done + ready->count;
        size_t wanted = min64(WAVE, count - aimed);
        next->count = aim_wave(*map, positions + aimed, wanted, next);
        if (next->count < wanted)
            count = aimed + next->count;
        prefetch_all(next->lines, next->count);
        for (size_t i = 0, end = ready->count; i < end; i++)
            ranks[done + i] = rank_in_line(ready->lines[i], &ready->aims[i]);
    }
    return done;
}

const struct line_functions KERNEL_SYMBOL(lines) = {describe, rank_one, rank_many};

/* A select that has found its section and is looking for its line in [low, high]. */
struct search {
    struct probe *probe;
    uint32_t floor; /* The ones before the section. */
    uint32_t low, high, line;
};

HOT_INLINE uint32_t before_section(const struct block *block, uint32_t section, bool zeros)
{
    return count_of(zeros, section * SECTION_BITS, load32(counter_of(block, section)));
}

HOT_INLINE struct search start_select(struct probe *probe, bool zeros)
{
    const struct block *block = probe->block;
    uint32_t sections = block->shape.lines.spare_at / 4;
    uint32_t total = count_of(zeros, block->bits, block->ones);
    uint32_t k = probe->value;
    /* Matches are mostly spread evenly, so both searches start from a proportional guess. */
    uint32_t section = (uint32_t)((uint64_t)k * block->bits / total) / SECTION_BITS;
    if (UNLIKELY(k < before_section(block, section, zeros) ||
                 (section + 1 < sections && k >= before_section(block, section + 1, zeros)))) {
        section = 0;
        for (uint32_t span = sections; span > 1; span -= span / 2)
            section += before_section(block, section + span / 2, zeros) <= k ? span / 2 : 0;
    }
    uint32_t before = before_section(block, section, zeros);
    uint32_t after = section + 1 < sections ? before_section(block, section + 1, zeros) : total;
    uint32_t low = section * SECTION_LINES;
    uint32_t lines = min32(SECTION_LINES, block->shape.lines.count - low);
    uint32_t guess = (k - before) * lines / (after > before ? after - before : 1);
    return (struct search){probe, load32(counter_of(block, section)), low, low + lines - 1,
                           low + min32(guess, lines - 1)};
}

/* Answers from the search's line and returns 0, or tells on which side of it to look. */
HOT_INLINE int try_line(const struct search *search, const uint8_t *line, bool zeros)
{
    uint64_t flip = -(uint64_t)zeros;
    uint32_t middle =
        count_of(zeros, search->line * LINE_BITS + LINE_MIDDLE, middle_count(line, search->floor));
    uint32_t upper = search->probe->value >= middle;
    const uint8_t *half = line + (size_t)upper * (LINE_MIDDLE / 8);
    uint64_t words[4] = {load64(half) ^ flip, load64(half + 8) ^ flip, load64(half + 16) ^ flip,
                         (load64(half + 24) ^ flip) & UINT64_MAX >> 16 * upper};
    uint32_t before[5] = {0};
#pragma GCC unroll 4
    for (size_t i = 0; i < 4; i++)
        before[i + 1] = before[i] + popcount(words[i]);
    uint32_t k = search->probe->value - middle + (before[4] & (upper - 1));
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
            const uint8_t *lines[GROUP];
            for (size_t i = 0; i < open; i++)
                lines[i] = line_of(searches[i].probe->block, searches[i].line);
            prefetch_all(lines, open);
            size_t missed = 0;
            for (size_t i = 0; i < open; i++) {
                struct search search = searches[i];
                int side = try_line(&search, lines[i], zeros);
                if (side == 0)
                    continue;
                if (search.line == (side > 0 ? search.high : search.low))
                    return false;
                search.low = side > 0 ? search.line + 1 : search.low;
                search.high = side > 0 ? search.high : search.line - 1;
                /* Two steps to a neighbour, then bisection: ten lines at most. */
                search.line =
                    round < 2 ? search.line + (uint32_t)side : (search.low + search.high) / 2;
                searches[missed++] = search;
            }
            open = missed;
        }
    }
    return true;
}

const struct encoding KERNEL_SYMBOL(encoding_lines) = {true,     measure,    encode, check,
                                                       rank_all, select_all, decode};
