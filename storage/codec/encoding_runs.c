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

static void encode(const struct tables *tables, const struct plain *plain,
                   const struct block *block, uint8_t *body)
{
    (void)tables;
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

/* For each probe, how many values of one of its sequences are at most its own. */
HOT_INLINE void count_started(struct probe *const *probes, size_t count, size_t which,
                              uint32_t *started)
{
    for (size_t i = 0; i < count; i++)
        started[i] = sequence_bucket_end(&probes[i]->block->shape.sequences[which],
                                         probes[i]->block->body, probes[i]->value);
    for (size_t i = 0; i < count; i++)
        started[i] = sequence_count_to(&probes[i]->block->shape.sequences[which],
                                       probes[i]->block->body, probes[i]->value, started[i]);
}

static void rank_group(struct probe *const *probes, size_t count)
{
    uint32_t started[SEQUENCE_GROUP];
    uint32_t within[SEQUENCE_GROUP];
    count_started(probes, count, STARTS, started);
    for (size_t i = 0; i < count; i++) {
        const struct block *block = probes[i]->block;
        uint32_t position = probes[i]->value;
        within[i] = started[i] ? position - sequence_last_to(&block->shape.sequences[STARTS],
                                                             block->body, started[i] - 1, position)
                               : 0;
    }
    for (size_t i = 0; i < count; i++) {
        uint32_t before;
        uint32_t after;
        totals_of(probes[i]->block, started[i] - (started[i] > 0), &before, &after);
        probes[i]->value = count_of(lists_zeros(probes[i]->block), probes[i]->value,
                                    min32(before + within[i], after));
    }
}

static void select_group(struct probe *const *probes, size_t count)
{
    uint32_t runs[SEQUENCE_GROUP];
    count_started(probes, count, TOTALS, runs);
    for (size_t i = 0; i < count; i++) {
        const struct block *block = probes[i]->block;
        runs[i] -= runs[i] > 0;
        probes[i]->value -= sequence_last_to(&block->shape.sequences[TOTALS], block->body, runs[i],
                                             probes[i]->value);
    }
    for (size_t i = 0; i < count; i++)
        probes[i]->value += sequence_get(&probes[i]->block->shape.sequences[STARTS],
                                         probes[i]->block->body, runs[i]);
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

/* Answers the queries that need no search of a sequence, or another kind of search. */
HOT_INLINE bool answer_apart(struct probe *probe, bool select, bool zeros)
{
    const struct block *block = probe->block;
    const struct sequence *starts = &block->shape.sequences[STARTS];
    if (select && zeros != lists_zeros(block)) {
        probe->value = select_unlisted(block, probe->value);
        return true;
    }
    if (starts->count > 1)
        return false;
    uint32_t start = sequence_only(starts, block->body);
    uint32_t listed = min32(probe->value - min32(probe->value, start), listed_bits(block));
    probe->value =
        select ? start + probe->value : count_of(lists_zeros(block), probe->value, listed);
    return true;
}

HOT_INLINE bool answer(struct probe *probes, size_t count, bool select, bool zeros)
{
    struct probe *group[SEQUENCE_GROUP];
    for (struct probe *probe = probes; probe < probes + count;) {
        size_t size = 0;
        for (; probe < probes + count && size < SEQUENCE_GROUP; probe++)
            if (!answer_apart(probe, select, zeros))
                group[size++] = probe;
        (select ? select_group : rank_group)(group, size);
    }
    return true;
}

static bool rank_all(const struct tables *tables, struct probe *probes, size_t count)
{
    (void)tables;
    return answer(probes, count, false, false);
}

static bool select_all(const struct tables *tables, struct probe *probes, size_t count, bool zeros)
{
    (void)tables;
    return answer(probes, count, true, zeros);
}

const struct encoding KERNEL_SYMBOL(encoding_runs) = {false,    measure,    encode, check,
                                                      rank_all, select_all, decode};
