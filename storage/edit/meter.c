#include "storage/edit/meter.h"

#define EDGE_BYTES 2
#define BITS_AT_ONCE 56

void meter_start(struct meter *meter, const struct draft *draft)
{
    *meter = (struct meter){.makes_trees = draft->vector.policy == POLICY_TREES,
                            .room_bytes = *draft->context->room_bytes,
                            .growth_bytes_max = DRAFT_GROWTH_BYTES_MAX,
                            .position = vector_length(&draft->vector)};
    if (draft->context->store->db.follows_log)
        meter->block_bits = vector_block_bits(&draft->vector);
}

void meter_allow_trees(struct meter *meter, uint64_t length, uint64_t ones)
{
    if (meter->block_bits == 0)
        return;
    uint64_t rarer = min64(ones, length - ones);
    uint64_t trees = min64(rarer, length / meter->block_bits + 1);
    uint64_t tree_bytes = meter->block_bits / 8;
    meter->growth_bytes_max =
        min64(meter->growth_bytes_max + trees * tree_bytes, VECTOR_LENGTH_MAX);
}

static void end_block(struct meter *meter)
{
    uint64_t plain_bytes = meter->block_bits / 8;
    uint64_t least_bytes = min64(meter->edges * EDGE_BYTES, plain_bytes);
    uint64_t bytes = meter->makes_trees && meter->edges > 0 ? plain_bytes : least_bytes;
    meter->bytes += bytes;
    meter->growth_bytes += bytes - min64(DRAFT_FAIR_GROWTH * least_bytes, bytes);
    meter->edges = 0;
}

/* An edge at a block's start is inside no block. */
static void add_first_bit(struct meter *meter, bool bit)
{
    meter->edges += bit != meter->last_bit && meter->position % meter->block_bits != 0;
}

void meter_add_run(struct meter *meter, bool bit, uint64_t count)
{
    if (meter->block_bits == 0 || count == 0)
        return;
    add_first_bit(meter, bit);
    if (count >= meter->block_bits - meter->position % meter->block_bits)
        end_block(meter);
    meter->position += count;
    meter->last_bit = bit;
}

static uint64_t bits_at(const uint8_t *bytes, uint64_t from, uint32_t count)
{
    uint64_t word = 0;
    memcpy(&word, bytes + from / 8, (from % 8 + count + 7) / 8);
    return word >> from % 8 & low_mask(count);
}

/* They are all in one block. More edges than it has bytes would change nothing. */
static void add_within_block(struct meter *meter, const uint8_t *bytes, uint64_t from, uint64_t to)
{
    add_first_bit(meter, bits_at(bytes, from, 1));
    for (uint64_t at = from; at + 1 < to && meter->edges * EDGE_BYTES < meter->block_bits / 8;
         at += BITS_AT_ONCE - 1) {
        uint32_t count = (uint32_t)min64(to - at, BITS_AT_ONCE);
        uint64_t bits = bits_at(bytes, at, count);
        meter->edges += popcount((bits ^ bits >> 1) & low_mask(count - 1));
    }
    meter->last_bit = bits_at(bytes, to - 1, 1);
    meter->position += to - from;
    if (meter->position % meter->block_bits == 0)
        end_block(meter);
}

void meter_add_bits(struct meter *meter, const uint8_t *bytes, uint64_t from, uint64_t count)
{
    for (uint64_t end = from + count; meter->block_bits > 0 && from < end;) {
        uint64_t to = min64(end, from + meter->block_bits - meter->position % meter->block_bits);
        add_within_block(meter, bytes, from, to);
        from = to;
    }
}

void meter_add_chunk(struct meter *meter, struct chunk chunk)
{
    if (chunk.form == CHUNK_BITS)
        meter_add_bits(meter, chunk.data, 0, chunk.length);
    while (chunk.form != CHUNK_BITS && chunk.length > 0) {
        uint64_t zeros;
        uint64_t ones;
        chunk_take_run(&chunk, &zeros, &ones);
        meter_add_run(meter, false, zeros);
        meter_add_run(meter, true, ones);
    }
}

/* The text is the same for both limits, since replicas may meet either first. */
bool meter_check(const struct meter *meter, struct fault *fault)
{
    return (meter->bytes <= meter->room_bytes && meter->growth_bytes <= meter->growth_bytes_max) ||
           FAIL(fault, FAULT_LIMIT,
                "the result would be larger than the room that the replicas have left for it, or "
                "with an explicit depth, over 1 GiB larger than its sources");
}
