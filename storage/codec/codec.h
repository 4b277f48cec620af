/* Block encodings and their tables: bytes in, answers out, no I/O. Once open, a codec is read-only
 * and may be shared between threads. */
#ifndef STORAGE_CODEC_CODEC_H
#define STORAGE_CODEC_CODEC_H

#include "storage/codec/encoding.h"

#define CODEC_TABLE_BYTES TREE_FACTOR_BYTES

struct codec {
    const struct kernel *kernel;
    struct tables *tables;
    struct pool pool;
};

/* The index-th kernel that this CPU can run, the fastest first. NULL after the last. */
const struct kernel *codec_kernel(size_t index);

/* `table` is what codec_save_table wrote, or NULL to compute it. */
enum codec_status codec_open(struct codec *codec, const struct kernel *kernel,
                             const uint8_t *table);
void codec_close(struct codec *codec);
void codec_save_table(const struct codec *codec, uint8_t table[CODEC_TABLE_BYTES]);

const char *codec_encoding_name(enum encoding_tag tag);

/* Encodes one bit or more, with rank trees of at most `depth`. May change the form of `plain`.
 * The caller frees *bytes, into which the block points; a constant block has none. */
enum codec_status codec_encode(const struct codec *codec, enum policy policy, uint32_t depth,
                               struct plain *plain, struct block *block, uint8_t **bytes);

/* As codec_encode, in the given encoding unless the bits are constant. */
enum codec_status codec_encode_as(const struct codec *codec, enum encoding_tag tag, uint32_t depth,
                                  struct plain *plain, struct block *block, uint8_t **bytes);

/* Prepares a block that is not constant and came from outside. False if it cannot be valid. */
bool codec_check(const struct codec *codec, struct block *block);

/* Replaces `plain` with the bits of a checked block. */
enum codec_status codec_decode(const struct codec *codec, const struct block *block,
                               struct plain *plain);

/* Both take probes of checked blocks that all have the same tag; see struct encoding. */
static inline bool codec_rank(const struct codec *codec, struct probe *probes, size_t count)
{
    return codec->kernel->encodings[probes->block->tag]->rank(codec->tables, probes, count);
}

static inline bool codec_select(const struct codec *codec, struct probe *probes, size_t count,
                                bool zeros)
{
    return codec->kernel->encodings[probes->block->tag]->select(codec->tables, probes, count,
                                                                zeros);
}

#endif
