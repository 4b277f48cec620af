/* The positions of the ones, or of the zeros, as one Elias-Fano sequence in the body. */
#include "storage/codec/encoding.h"
#include "storage/codec/sequence.h"

#define WORDS_FROM_BITS_A_POSITION 512

HOT_INLINE bool lists_zeros(const struct block *block)
{
    return block->tag == ENCODING_SPARSE_ZEROS;
}

static uint32_t set_shape(struct block *block)
{
    uint32_t count = count_of(lists_zeros(block), block->bits, block->ones);
    return packed_body_bytes(sequence_place(block->shape.sequences, 0, count, block->bits));
}

static void measure(const struct tables *tables, const struct plain *plain,
                    const struct census *census, struct block *block)
{
    (void)tables, (void)plain, (void)census;
    block->body_bytes = set_shape(block);
}

static bool check(struct block *block)
{
    return block->head_bytes == 0 && block->body_bytes == set_shape(block);
}

static void encode(const struct tables *tables, const struct plain *plain,
                   const struct block *block, uint8_t *body)
{
    (void)tables;
    uint32_t listed = 0;
    for (uint32_t run = !lists_zeros(block); run <= plain->edge_count; run += 2)
        for (uint32_t at = plain_run_start(plain, run); at < plain_run_start(plain, run + 1); at++)
            sequence_put(block->shape.sequences, body, listed++, at);
    sequence_finish(block->shape.sequences, body);
}

/* Where many positions are listed, setting bits is quicker than adding runs. */
static enum codec_status decode_to_words(const struct block *block, struct plain *plain)
{
    const struct sequence sequence = block->shape.sequences[0];
    const uint8_t *body = block->body;
    const uint32_t bits = block->bits;
    if (!plain_start_words(plain, bits))
        return CODEC_NO_MEMORY;
    uint64_t *words = plain->words;
    uint32_t i = 0;
    uint32_t least = 0;
    for (uint32_t place = 0; place < sequence.upper_bits; place += SEQUENCE_WINDOW) {
        uint64_t window = sequence_window(&sequence, body, true, place);
        for (; window && i < sequence.count; window &= window - 1) {
            uint32_t position = sequence_value(&sequence, body, i++, place + lowest_one(window));
            if (position < least || position >= bits)
                return CODEC_DAMAGED;
            words[position / 64] |= UINT64_C(1) << position % 64;
            least = position + 1;
        }
    }
    if (lists_zeros(block)) {
        for (uint32_t word = 0; word < bits / 64; word++)
            words[word] = ~words[word];
        words[bits / 64] ^= low_mask(bits % 64);
    }
    return CODEC_OK;
}

static enum codec_status decode(const struct tables *tables, const struct block *block,
                                struct plain *plain)
{
    (void)tables;
    const struct sequence *sequence = block->shape.sequences;
    if (sequence->count > block->bits / WORDS_FROM_BITS_A_POSITION)
        return decode_to_words(block, plain);
    bool other = lists_zeros(block);
    for (uint32_t i = 0, place = 0; i < sequence->count; i++, place++) {
        place = sequence_next(sequence, block->body, i, place);
        uint32_t position = sequence_value(sequence, block->body, i, place);
        if (position < plain->bits || position >= block->bits)
            return CODEC_DAMAGED;
        if (!plain_add_run(plain, other, position - plain->bits) ||
            !plain_add_run(plain, !other, 1))
            return CODEC_NO_MEMORY;
    }
    return plain_add_run(plain, other, block->bits - plain->bits) ? CODEC_OK : CODEC_NO_MEMORY;
}

static void rank_group(struct probe *probes, size_t count)
{
    uint32_t places[SEQUENCE_GROUP];
    uint32_t buckets[SEQUENCE_GROUP];
    for (size_t i = 0; i < count; i++) {
        const struct block *block = probes[i].block;
        const struct sequence *sequence = block->shape.sequences;
        buckets[i] = (probes[i].value - (probes[i].value > 0)) >> sequence->low_width;
        places[i] = sequence_approach(sequence, block->body, false, buckets[i]);
        uint32_t sampled = buckets[i] & ~(uint32_t)low_mask(sequence->sample_shift);
        sequence_prefetch(sequence, block->body, places[i],
                          places[i] - sampled + (buckets[i] - sampled) * 3 / 4);
    }
    for (size_t i = 0; i < count; i++)
        places[i] = sequence_arrive(probes[i].block->shape.sequences, probes[i].block->body, false,
                                    buckets[i], places[i]);
    for (size_t i = 0; i < count; i++) {
        const struct block *block = probes[i].block;
        uint32_t position = probes[i].value;
        if (position > 0)
            probes[i].value = count_of(
                lists_zeros(block), position,
                sequence_count_to(block->shape.sequences, block->body, position - 1, places[i]));
    }
}

static bool rank_all(const struct tables *tables, struct probe *probes, size_t count)
{
    (void)tables;
    for (size_t done = 0; done < count; done += SEQUENCE_GROUP)
        rank_group(probes + done, min64(SEQUENCE_GROUP, count - done));
    return true;
}

/* The position that is not listed and has k such before it. */
static uint32_t select_unlisted(const struct sequence *sequence, const uint8_t *bytes, uint32_t k)
{
    /* Find the last sampled bucket that ends with at most k unlisted positions. */
    uint32_t sample = 0;
    uint32_t samples = sequence_samples(sequence, false);
    for (uint32_t span = samples + 1; span > 1; span -= span / 2) {
        uint32_t bucket = (sample + span / 2) << sequence->sample_shift;
        uint32_t listed = sequence_sample(sequence, bytes, false, sample + span / 2) - bucket;
        sample += ((bucket + 1) << sequence->low_width) - listed <= k ? span / 2 : 0;
    }
    uint32_t low =
        sequence_sample(sequence, bytes, false, sample) - (sample << sequence->sample_shift);
    uint32_t high = sequence->count;
    if (sample < samples)
        high = min32(high, sequence_sample(sequence, bytes, false, sample + 1) -
                               ((sample + 1) << sequence->sample_shift));
    while (low < high) {
        uint32_t middle = (low + high) / 2;
        bool before = sequence_get(sequence, bytes, middle) - middle <= k;
        low = before ? middle + 1 : low;
        high = before ? high : middle;
    }
    return k + low;
}

static void select_listed(struct probe *probes, size_t count)
{
    uint32_t places[SEQUENCE_GROUP];
    for (size_t i = 0; i < count; i++) {
        const struct block *block = probes[i].block;
        places[i] = sequence_approach(block->shape.sequences, block->body, true, probes[i].value);
        sequence_prefetch(block->shape.sequences, block->body, places[i], probes[i].value);
    }
    for (size_t i = 0; i < count; i++) {
        const struct block *block = probes[i].block;
        uint32_t place =
            sequence_arrive(block->shape.sequences, block->body, true, probes[i].value, places[i]);
        probes[i].value =
            sequence_value(block->shape.sequences, block->body, probes[i].value, place);
    }
}

static bool select_all(const struct tables *tables, struct probe *probes, size_t count, bool zeros)
{
    (void)tables;
    bool listed = zeros == lists_zeros(probes->block); /* All have the same tag. */
    for (size_t done = 0; listed && done < count; done += SEQUENCE_GROUP)
        select_listed(probes + done, min64(SEQUENCE_GROUP, count - done));
    for (struct probe *probe = probes; !listed && probe < probes + count; probe++)
        probe->value =
            select_unlisted(probe->block->shape.sequences, probe->block->body, probe->value);
    return true;
}

const struct encoding KERNEL_SYMBOL(encoding_sparse) = {false,    measure,    encode, check,
                                                        rank_all, select_all, decode};
