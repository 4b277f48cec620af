/* The runs of the rarer bit. The body has their number, then two Elias-Fano sequences: where each
 * run starts, and how many of that bit come before it. */
#include "storage/codec/encoding.h"
#include "storage/codec/sequence.h"

enum {
    STARTS,
    TOTALS,
};

HOT_INLINE bool lists_zeros(const struct block *block)
{
    return block->ones > block->bits / 2;
}

HOT_INLINE uint32_t listed_bits(const struct block *block)
{
    return count_of(lists_zeros(block), block->bits, block->ones);
}

static uint32_t set_shape(struct block *block, uint32_t runs)
{
    struct sequence *sequences = block->shape.sequences;
    uint32_t at = bit_width(listed_bits(block));
    at = sequence_place(&sequences[STARTS], at, runs, block->bits);
    return packed_body_bytes(sequence_place(&sequences[TOTALS], at, runs, listed_bits(block)));
}

static void measure(const struct tables *tables, const struct plain *plain,
                    const struct census *census, struct block *block)
{
    (void)tables, (void)plain;
    block->body_bytes = set_shape(block, census->runs[!lists_zeros(block)]);
}

static bool check(struct block *block)
{
    if (block->head_bytes != 0 || block->body_bytes == 0)
        return false;
    uint32_t runs = (uint32_t)load_field(block->body, 0, bit_width(listed_bits(block)));
    return runs > 0 && runs <= listed_bits(block) && block->body_bytes == set_shape(block, runs);
}

/* NOLINTNEXTLINE(readability-non-const-parameter): the interface fixes the type of `head`. */
static void encode(const struct tables *tables, const struct plain *plain,
                   const struct block *block, uint8_t *head, uint8_t *body)
{
    (void)tables, (void)head;
    const struct sequence *sequences = block->shape.sequences;
    store_field(body, 0, sequences[STARTS].count);
    uint32_t listed = 0;
    uint32_t total = 0;
    for (uint32_t run = !lists_zeros(block); run <= plain->edge_count; run += 2) {
        uint32_t start = plain_run_start(plain, run);
        uint32_t length = plain_run_start(plain, run + 1) - start;
        if (length == 0)
            continue;
        sequence_put(&sequences[STARTS], body, listed, start);
        sequence_put(&sequences[TOTALS], body, listed++, total);
        total += length;
    }
    sequence_finish(&sequences[STARTS], body);
    sequence_finish(&sequences[TOTALS], body);
}

/* The listed bits before run i and up to its end. */
HOT_INLINE void totals_of(const struct block *block, uint32_t i, uint32_t *before, uint32_t *after)
{
    const struct sequence *totals = &block->shape.sequences[TOTALS];
    uint32_t place = sequence_select(totals, block->body, true, i);
    *before = sequence_value(totals, block->body, i, place);
    *after = listed_bits(block);
    if (i + 1 < totals->count)
        *after = sequence_value(totals, block->body, i + 1,
                                sequence_next(totals, block->body, i + 1, place + 1));
}

static enum codec_status decode(const struct tables *tables, const struct block *block,
                                struct plain *plain)
{
    (void)tables;
    const struct sequence *starts = &block->shape.sequences[STARTS];
    bool other = lists_zeros(block);
    for (uint32_t i = 0; i < starts->count; i++) {
        uint32_t start = sequence_get(starts, block->body, i);
        uint32_t before;
        uint32_t after;
        totals_of(block, i, &before, &after);
        if (start < plain->bits || start >= block->bits || after - before > block->bits - start)
            return CODEC_DAMAGED;
        if (!plain_add_run(plain, other, start - plain->bits) ||
            !plain_add_run(plain, !other, after - before))
            return CODEC_NO_MEMORY;
    }
    return plain_add_run(plain, other, block->bits - plain->bits) ? CODEC_OK : CODEC_NO_MEMORY;
}

static bool rank_all(const struct tables *tables, struct probe *probes, size_t count)
{
    (void)tables;
    for (struct probe *probe = probes; probe < probes + count; probe++) {
        const struct block *block = probe->block;
        const struct sequence *starts = &block->shape.sequences[STARTS];
        uint32_t position = probe->value;
        uint32_t started = sequence_count_to(starts, block->body, position);
        uint32_t listed = 0;
        if (started > 0) {
            uint32_t after;
            totals_of(block, started - 1, &listed, &after);
            listed += position - sequence_last_to(starts, block->body, started - 1, position);
            listed = min32(listed, after);
        }
        probe->value = count_of(lists_zeros(block), position, listed);
    }
    return true;
}

HOT_INLINE uint32_t select_listed(const struct block *block, uint32_t k)
{
    const struct sequence *sequences = block->shape.sequences;
    uint32_t started = sequence_count_to(&sequences[TOTALS], block->body, k);
    uint32_t i = started - (started > 0);
    return sequence_get(&sequences[STARTS], block->body, i) + k -
           sequence_last_to(&sequences[TOTALS], block->body, i, k);
}

static uint32_t select_unlisted(const struct block *block, uint32_t k)
{
    const struct sequence *sequences = block->shape.sequences;
    uint32_t listed = listed_bits(block); /* Before run `high`, the first after the answer. */
    for (uint32_t low = 0, high = sequences[STARTS].count; low < high;) {
        uint32_t middle = (low + high) / 2;
        uint32_t total = sequence_get(&sequences[TOTALS], block->body, middle);
        bool before = sequence_get(&sequences[STARTS], block->body, middle) - total <= k;
        low = before ? middle + 1 : low;
        high = before ? high : middle;
        listed = before ? listed : total;
    }
    return k + listed;
}

static bool select_all(const struct tables *tables, struct probe *probes, size_t count, bool zeros)
{
    (void)tables;
    for (struct probe *probe = probes; probe < probes + count; probe++)
        probe->value = zeros == lists_zeros(probe->block)
                           ? select_listed(probe->block, probe->value)
                           : select_unlisted(probe->block, probe->value);
    return true;
}

const struct encoding KERNEL_SYMBOL(encoding_runs) = {false,    measure,    encode, check,
                                                      rank_all, select_all, decode};
