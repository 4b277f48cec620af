/* The interface behind which every block encoding sits. No encoding sees a constant block. */
#ifndef STORAGE_CODEC_ENCODING_H
#define STORAGE_CODEC_ENCODING_H

#include "storage/codec/block.h"
#include "storage/codec/entropy/entropy_table.h"
#include "storage/codec/lines.h"
#include "storage/codec/plain.h"
#include "storage/codec/stretch.h"
#include "storage/codec/tree/tree_table.h"
#include "storage/codec/words.h"

struct tables {
    struct tree_table tree;
    struct entropy_table entropy;
};

enum codec_status {
    CODEC_OK,
    CODEC_DAMAGED,
    CODEC_NO_MEMORY,
};

struct encoding {
    /* Whether `encode` takes the plain bits as words; otherwise it takes edges. */
    bool wants_words;

    /* Sets head_bytes and body_bytes of a block whose tag, bits, ones and depth are set. */
    void (*measure)(const struct tables *tables, const struct plain *plain,
                    const struct census *census, struct block *block);

    /* Writes a measured block over zeros: its head and then its body, which has slack after it. */
    void (*encode)(const struct tables *tables, const struct plain *plain,
                   const struct block *block, uint8_t *bytes);

    /* Checks the sizes, without reading the whole block, and fills in `shape`. The functions below
     * are then safe on any bytes, though on damaged ones they may give wrong answers instead of
     * failing. */
    bool (*check)(struct block *block);

    /* Each value is below the block's bits. */
    bool (*rank)(const struct tables *tables, struct probe *probes, size_t count);

    /* Each value is below the block's ones, or its zeros. */
    bool (*select)(const struct tables *tables, struct probe *probes, size_t count, bool zeros);

    /* `plain` starts empty. */
    enum codec_status (*decode)(const struct tables *tables, const struct block *block,
                                struct plain *plain);
};

struct kernel {
    const char *name;
    struct census (*census)(const struct plain *plain);
    const struct encoding *encodings[ENCODING_COUNT];
    const struct line_functions *lines;
    const struct stretch_functions *stretch;
    const struct word_functions *words;
};

#ifdef KERNEL
extern const struct kernel KERNEL_SYMBOL(kernel);
extern const struct encoding KERNEL_SYMBOL(encoding_tree);
extern const struct encoding KERNEL_SYMBOL(encoding_lines);
extern const struct encoding KERNEL_SYMBOL(encoding_sparse);
extern const struct encoding KERNEL_SYMBOL(encoding_runs);
extern const struct encoding KERNEL_SYMBOL(encoding_entropy);
extern const struct line_functions KERNEL_SYMBOL(lines);
extern const struct stretch_functions KERNEL_SYMBOL(stretch);
extern const struct word_functions KERNEL_SYMBOL(words);
#endif

/* The size of a body of `bits` packed bits, which is read in whole words. */
HOT_INLINE uint32_t packed_body_bytes(uint32_t bits)
{
    uint32_t bytes = ceil_div32(bits, 8);
    return bytes > BLOCK_SMALL_BYTES ? bytes + BLOCK_SLACK_BYTES : bytes;
}

/* The ones or the zeros among `bits` bits. */
HOT_INLINE uint32_t count_of(bool zeros, uint32_t bits, uint32_t ones)
{
    return zeros ? bits - ones : ones;
}

#endif
