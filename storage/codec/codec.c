#include "storage/codec/codec.h"

#include <stdlib.h>

/* The fast layout gives up its lines only for an encoding this many times smaller. */
#define FAST_SAVING_MIN 8

/* A query on an entropy tree takes several times longer than one on an Elias-Fano sequence, so the
 * tree must save this part of a sequence's size to be chosen over it. */
#define ENTROPY_SAVING_PART 8

extern const struct kernel kernel_portable;
#ifdef __x86_64__
extern const struct kernel kernel_avx2, kernel_avx512;

static bool has_avx2(void)
{
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi") &&
           __builtin_cpu_supports("bmi2");
}

static bool has_avx512(void)
{
    return has_avx2() && __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512bw") &&
           __builtin_cpu_supports("avx512cd") && __builtin_cpu_supports("avx512dq") &&
           __builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512ifma") &&
           __builtin_cpu_supports("avx512vpopcntdq");
}
#endif

const struct kernel *codec_kernel(size_t index)
{
#ifdef __x86_64__
    if (has_avx512() && index-- == 0)
        return &kernel_avx512;
    if (has_avx2() && index-- == 0)
        return &kernel_avx2;
#endif
    return index == 0 ? &kernel_portable : NULL;
}

enum codec_status codec_open(struct codec *codec, const struct kernel *kernel, const uint8_t *table)
{
    if (!pool_open(&codec->pool))
        return CODEC_NO_MEMORY;
    codec->kernel = kernel;
    codec->tables = pool_take(&codec->pool, 1, sizeof *codec->tables);
    if (!tree_table_init(&codec->tables->tree, table, &codec->pool)) {
        codec_close(codec);
        return CODEC_DAMAGED;
    }
    entropy_table_init(&codec->tables->entropy, &codec->tables->tree.leaf, &codec->pool);
    return CODEC_OK;
}

void codec_close(struct codec *codec)
{
    pool_close(&codec->pool);
    *codec = (struct codec){0};
}

void codec_save_table(const struct codec *codec, uint8_t table[CODEC_TABLE_BYTES])
{
    tree_table_save(&codec->tables->tree, table);
}

const char *codec_encoding_name(enum encoding_tag tag)
{
    static const char *const names[ENCODING_COUNT] = {
        "zeros",       "ones",         "rank-tree", "lines",
        "sparse-ones", "sparse-zeros", "runs",      "entropy-tree",
    };
    return names[tag];
}

static uint32_t size_bytes(const struct block *block)
{
    return block->head_bytes + block->body_bytes;
}

/* Encodes as `first`, unless one of `others` is more than `saving` times smaller. */
static enum codec_status encode_best(const struct codec *codec, uint8_t first,
                                     const uint8_t *others, size_t other_count, uint32_t saving,
                                     uint32_t depth, struct plain *plain, struct block *block,
                                     uint8_t **bytes)
{
    const struct encoding *const *encodings = codec->kernel->encodings;
    struct census census = codec->kernel->census(plain);
    const struct block blank = {.bits = plain->bits, .ones = census.ones, .depth = (uint8_t)depth};
    *block = blank;
    *bytes = NULL;
    if (census.ones == 0 || census.ones == plain->bits) {
        block->tag = census.ones ? ENCODING_ONES : ENCODING_ZEROS;
        return CODEC_OK;
    }

    block->tag = first;
    encodings[first]->measure(codec->tables, plain, &census, block);
    uint32_t to_beat = ceil_div32(size_bytes(block), saving);
    for (size_t i = 0; i < other_count; i++) {
        struct block other = blank;
        other.tag = others[i];
        encodings[other.tag]->measure(codec->tables, plain, &census, &other);
        if (other.tag == ENCODING_ENTROPY && block->tag != first)
            to_beat -= to_beat / ENTROPY_SAVING_PART;
        if (size_bytes(&other) < to_beat) {
            *block = other;
            to_beat = size_bytes(&other);
        }
    }

    const struct encoding *encoding = encodings[block->tag];
    if (!(encoding->wants_words ? plain_to_words(plain) : plain_to_edges(plain)))
        return CODEC_NO_MEMORY;
    *bytes = calloc(1, size_bytes(block) + BLOCK_SLACK_BYTES);
    if (!*bytes)
        return CODEC_NO_MEMORY;
    block->head = *bytes;
    block->body = *bytes + block->head_bytes;
    encoding->encode(codec->tables, plain, block, *bytes);
    return CODEC_OK;
}

enum codec_status codec_encode_as(const struct codec *codec, enum encoding_tag tag, uint32_t depth,
                                  struct plain *plain, struct block *block, uint8_t **bytes)
{
    return encode_best(codec, (uint8_t)tag, NULL, 0, 1, depth, plain, block, bytes);
}

enum codec_status codec_encode(const struct codec *codec, enum policy policy, uint32_t depth,
                               struct plain *plain, struct block *block, uint8_t **bytes)
{
    /* The quickest first, which wins a tie. The last is too slow for the fast layout. */
    static const uint8_t compressed[] = {ENCODING_SPARSE_ONES, ENCODING_SPARSE_ZEROS, ENCODING_RUNS,
                                         ENCODING_ENTROPY};
    if (policy == POLICY_FAST)
        return encode_best(codec, ENCODING_LINES, compressed, sizeof compressed - 1,
                           FAST_SAVING_MIN, depth, plain, block, bytes);
    return encode_best(codec, ENCODING_TREE, compressed,
                       policy == POLICY_TREES ? 0 : sizeof compressed, 1, depth, plain, block,
                       bytes);
}

bool codec_check(const struct codec *codec, struct block *block)
{
    return block->tag < ENCODING_COUNT && codec->kernel->encodings[block->tag] &&
           block->bits <= BLOCK_BITS_MAX && block->ones > 0 && block->ones < block->bits &&
           codec->kernel->encodings[block->tag]->check(block);
}

enum codec_status codec_decode(const struct codec *codec, const struct block *block,
                               struct plain *plain)
{
    plain_clear(plain);
    enum codec_status status =
        codec->kernel->encodings[block->tag]->decode(codec->tables, block, plain);
    if (status != CODEC_OK)
        return status;
    if (plain->packed && plain->words[block->bits / 64] >> block->bits % 64)
        return CODEC_DAMAGED;
    return codec->kernel->census(plain).ones == block->ones ? CODEC_OK : CODEC_DAMAGED;
}
