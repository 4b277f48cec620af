/* Ranks in the fast layout, eight at a time. They take so few instructions that the processor keeps
 * as many lines on their way as memory allows. */
#ifndef STORAGE_CODEC_LINES_LINE_LANES_H
#define STORAGE_CODEC_LINES_LINE_LANES_H

#include <assert.h>

#include "storage/codec/lanes.h"
#include "storage/codec/lines.h"
#include "storage/codec/lines/line.h"

enum {
    LANE_AIMS = 8, /* Those that wait for their lines at once. */
    HALF_WORDS = LINE_MIDDLE / 64,
    /* Multiplying an offset by this and dropping 32 bits divides it by LINE_BITS. */
    LINE_RECIPROCAL = (UINT64_C(1) << 32) / LINE_BITS + 1,
};

static_assert((uint64_t)BLOCK_BITS_MAX * LINE_BITS <= UINT64_C(1) << 32, "The division is exact.");
static_assert(sizeof(struct lined_block) == 32 && offsetof(struct lined_block, lines) == 8 &&
                  offsetof(struct lined_block, before) == 16 &&
                  offsetof(struct lined_block, ones_a_line) == 28,
              "A lined block is read as four words.");

/* All that eight ranks need. */
struct lane_aim {
    lanes before; /* The ones before the block. */
    lanes floor;  /* Less than 2^16 below the block's ones up to the line's middle. */
    lanes offset; /* In the line. */
    const uint8_t *lines[LANES];
};

/* `block` has the addresses of blocks. A head can be read for 8 bytes from any of its counters,
 * since spare lines or slack follow those. */
HOT_INLINE lanes lanes_counter(lanes block, lanes line)
{
    lanes head = lanes_read64(NULL, block + offsetof(struct block, head));
    return lanes_read64(NULL, head + 4 * (line / SECTION_LINES)) & UINT32_MAX;
}

/* False if the map lacks one of the positions. */
HOT_INLINE bool lanes_take_aim(struct line_map map, const uint64_t *positions, struct lane_aim *aim)
{
    const uint64_t *words = (const uint64_t *)map.blocks;
    lanes position = lanes_load(positions);
    if (lanes_at_least(position, lanes_of(map.end)))
        return false;
    lanes first_line;
    lanes block = lanes_two_items64(words, 4 * (position >> map.shift), &first_line);
    if (lanes_equal(block, 0))
        return false;
    lanes shape;
    aim->before = lanes_two_items64(words + 2, 4 * (position >> map.shift), &shape);
    lanes lines_in_body = shape & UINT32_MAX;
    lanes ones_a_line = shape >> 32;

    lanes offset = position & low_mask(map.shift);
    lanes line = lanes_times(offset, lanes_of(LINE_RECIPROCAL)) >> 32;
    aim->offset = offset - lanes_times(line, lanes_of(LINE_BITS));
    if (lanes_equal(ones_a_line, 0)) /* A counter serves any block, but is two reads away. */
        aim->floor = lanes_counter(block, line);
    else
        aim->floor = (lanes_times(line, ones_a_line) >> 16) - (1 << 15);
    _mm512_storeu_si512(aim->lines, (__m512i)(first_line + line * LINE_BYTES));
    FOR_EACH_LANE (lane, lanes_at_least(line, lines_in_body))
        aim->lines[lane] =
            line_of(map.blocks[positions[lane] >> map.shift].block, (uint32_t)line[lane]);
    return true;
}

/* Word i of every line goes to words[i]. Each round brings one bit of a word's place home. */
HOT_INLINE void lanes_read_lines(const uint8_t *const lines[LANES], lanes words[LANES])
{
    lanes rounds[3][LANES];
#pragma GCC unroll 8
    for (size_t i = 0; i < LANES; i++)
        rounds[0][i] = (lanes)_mm512_loadu_si512(lines[i]);
#pragma GCC unroll 3
    for (size_t round = 0; round < 3; round++)
#pragma GCC unroll 4
        for (size_t i = 0; i < LANES / 2; i++)
            lanes_interleave(rounds[round][i], rounds[round][i + LANES / 2],
                             (round == 2 ? words : rounds[round + 1]) + 2 * i);
}

HOT_INLINE void lanes_rank_in_lines(const struct lane_aim *aim, uint64_t ranks[LANES])
{
    lanes words[LANES];
    lanes_read_lines(aim->lines, words);
    lane_mask is_upper = lanes_at_least(aim->offset, lanes_of(LINE_MIDDLE));
    lanes between = {0};
#pragma GCC unroll 4
    for (size_t i = 0; i < HALF_WORDS; i++) {
        lanes below = lanes_low_mask(lanes_clamp(aim->offset % LINE_MIDDLE - 64 * i, lanes_of(64)));
        between +=
            lanes_popcount(lanes_pick(is_upper, words[HALF_WORDS + i] & below, words[i] & ~below));
    }
    lanes low_count = words[LANES - 1] >> 48;
    lanes middle = aim->floor + ((low_count - aim->floor) & UINT16_MAX);
    lanes rank = aim->before + middle + lanes_pick(is_upper, between, -between);
    _mm512_storeu_si512(ranks, (__m512i)rank);
}

/* As rank_many of lines.h, but stops before the first group of eight that it cannot do whole. */
static inline size_t lanes_rank_many(struct line_map map, const uint64_t *positions, size_t count,
                                     uint64_t *ranks)
{
    struct lane_aim aims[LANE_AIMS];
    size_t aimed = 0, done = 0;
    for (; aimed + LANES <= count; aimed += LANES) {
        struct lane_aim *aim = &aims[aimed / LANES % LANE_AIMS];
        if (aimed - done == LANE_AIMS * LANES) { /* Its place is still taken. */
            lanes_rank_in_lines(aim, ranks + done);
            done += LANES;
        }
        if (!lanes_take_aim(map, positions + aimed, aim))
            break;
        prefetch_all(aim->lines, LANES);
    }
    for (; done < aimed; done += LANES)
        lanes_rank_in_lines(&aims[done / LANES % LANE_AIMS], ranks + done);
    return done;
}

#endif
