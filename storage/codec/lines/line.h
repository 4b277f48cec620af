/* The fast layout: plain bits with counters, 3.3% over the bits, and one cache line a rank. The
 * line is that of BiRank: 496 bits, then the low 16 bits of the count up to its middle, so that a
 * query counts half a line at most. The high bits follow from the head's full count for each
 * *section* of 128 lines, or where the ones are spread evenly, from the block's density alone.
 *
 * The body is 48 bytes of padding and as many lines as fill whole pages: the store puts it 16 bytes
 * into a page, which aligns the lines. The few spare lines follow the counts in the head. */
#ifndef STORAGE_CODEC_LINES_LINE_H
#define STORAGE_CODEC_LINES_LINE_H

#include "storage/base/bits.h"
#include "storage/codec/block.h"

enum {
    LINE_BYTES = 64,
    LINE_DATA_BYTES = 62,
    LINE_BITS = 8 * LINE_DATA_BYTES,
    LINE_MIDDLE = 256,
    SECTION_LINES = 128,
    SECTION_BITS = SECTION_LINES * LINE_BITS,
    PADDING_BYTES = 48,
};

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

HOT_INLINE const uint8_t *counter_of(const struct block *block, uint32_t section)
{
    return block->head + (size_t)4 * section;
}

#endif
