/* Every block decoder, on every kernel. The input describes bits, and then damage to their code:
 * starting from a valid code reaches far deeper than random bytes do. All kernels must agree. */
#include "storage/codec/codec.h"
#include "tests/fuzz/fuzz.h"

#define PROBES 40

static uint64_t next_random(uint64_t *state)
{
    *state = *state * 6364136223846793005 + 1442695040888963407;
    return *state ^ *state >> 29;
}

/* Large blocks are slow, so they come only as large as the encoding has code for. */
static void make_bits(struct feed *feed, enum encoding_tag tag, struct plain *plain,
                      uint64_t *state)
{
    uint32_t scale = (uint32_t)feed_take(feed, 1);
    uint32_t bits =
        1 + (uint32_t)(feed_take(feed, 3) % (1U << (scale < 254            ? 6 + scale % 9
                                                    : tag == ENCODING_TREE ? 18 + 4 * (scale - 254)
                                                                           : 17)));
    uint64_t thinning = feed_take(feed, 4); /* For each eighth: how sparse, and whether inverted. */
    assert(plain_start_words(plain, bits));
    for (uint32_t i = 0, words = ceil_div32(bits, 64); i < words; i++) {
        uint64_t how = thinning >> 4 * (8 * (uint64_t)i / words);
        uint64_t word = next_random(state);
        for (uint64_t times = how & 7; times > 0; times--)
            word &= next_random(state);
        plain->words[i] = how & 8 ? ~word : word;
    }
    plain->words[bits / 64] &= low_mask(bits % 64);
}

static uint8_t *resized(const uint8_t *bytes, uint32_t size, uint32_t new_size)
{
    uint8_t *copy = calloc(new_size + (new_size <= BLOCK_SMALL_BYTES ? BLOCK_SLACK_BYTES : 0), 1);
    return memcpy(copy, bytes, min32(size, new_size));
}

static void ask(const struct codec *codec, const struct block *block, bool sound, uint64_t *state)
{
    struct probe ranks[PROBES];
    struct probe selects[PROBES];
    for (int zeros = 0; zeros < 2; zeros++) {
        uint32_t limit = count_of(zeros, block->bits, block->ones);
        for (uint32_t i = 0; i < PROBES; i++) {
            uint32_t k = i ? (uint32_t)(next_random(state) % limit) : limit - 1;
            selects[i] = (struct probe){block, k, k};
        }
        bool answered = codec_select(codec, selects, PROBES, zeros);
        for (size_t i = 0; i < PROBES; i++)
            ranks[i] = (struct probe){
                block, sound ? selects[i].value : (uint32_t)(next_random(state) % block->bits), 0};
        answered &= codec_rank(codec, ranks, 1);
        answered &= codec_rank(codec, ranks + 1, PROBES - 1);
        for (size_t i = 0; sound && i < PROBES; i++)
            assert(answered &&
                   count_of(zeros, selects[i].value, ranks[i].value) == selects[i].slot);
    }
}

/* Never 0. */
static uint64_t digest_of(struct plain *plain)
{
    uint64_t digest = plain->bits;
    assert(plain_to_words(plain));
    for (uint32_t i = 0; i < ceil_div32(plain->bits, 64); i++)
        digest = next_random(&digest) + plain->words[i];
    return digest | 1;
}

/* Returns the digest of its bits, or 0 if it is refused. */
static uint64_t read_block(const struct codec *codec, struct block block, bool sound,
                           uint64_t state)
{
    struct plain plain = {0};
    if (!codec_check(codec, &block))
        return 0;
    ask(codec, &block, sound, &state);
    bool decoded = codec_decode(codec, &block, &plain) == CODEC_OK;
    assert(!decoded || plain.bits == block.bits);
    uint64_t digest = decoded ? digest_of(&plain) : 0;
    plain_free(&plain);
    return digest;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static struct codec codec;
    if (!codec.tables)
        assert(codec_open(&codec, codec_kernel(0), NULL) == CODEC_OK);
    struct feed feed = {data, size};
    uint64_t settings = feed_take(&feed, 1);
    enum encoding_tag tag = (enum encoding_tag)(ENCODING_TREE + feed_take(&feed, 1) % 6);
    uint64_t state = feed_take(&feed, 2);
    codec.kernel = codec_kernel(settings & 1 && codec_kernel(1));
    struct plain plain = {0};
    struct block block;
    uint8_t *bytes;
    make_bits(&feed, tag, &plain, &state);
    assert(codec_encode_as(&codec, tag, 1 + (settings >> 1 & 7), &plain, &block, &bytes) ==
           CODEC_OK);
    if (bytes) {
        bool sound = feed.size == 0;
        uint32_t body_bytes = block.body_bytes;
        if (!sound && settings & 16)
            block.ones += (uint32_t)(int16_t)feed_take(&feed, 2);
        if (!sound && settings & 32)
            block.body_bytes = (uint32_t)feed_take(&feed, 3) % (body_bytes + 64);
        if (!sound && settings & 64)
            block.tag = (uint8_t)feed_take(&feed, 1) % 10;
        uint8_t *head = resized(block.head, block.head_bytes, block.head_bytes);
        uint8_t *body = resized(block.body, body_bytes, block.body_bytes);
        while (feed.size > 0 && block.head_bytes + block.body_bytes > 0) {
            uint64_t at = feed_take(&feed, 3) % (block.head_bytes + block.body_bytes);
            uint8_t byte = (uint8_t)feed_take(&feed, 1);
            for (uint64_t end = at + 1 + (settings >> 7) * 24;
                 at < end && at < block.head_bytes + block.body_bytes; at++)
                *(at < block.head_bytes ? head + at : body + at - block.head_bytes) = byte;
        }
        block.head = head;
        block.body = body;
        uint64_t expected = sound ? digest_of(&plain) : read_block(&codec, block, false, state);
        for (size_t i = 0; (codec.kernel = codec_kernel(i)); i++)
            assert(read_block(&codec, block, sound, state) == expected);
        free(head);
        free(body);
    }
    free(bytes);
    plain_free(&plain);
    return 0;
}
