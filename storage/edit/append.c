#include "storage/edit/append.h"

#include "storage/edit/ahead.h"
#include "storage/edit/directory.h"

#define PIECE_RATIO 4
#define PIECE_BITS_MIN 8192 /* Smaller pieces always merge; rewriting one costs microseconds. */

static uint32_t block_bits(const struct draft *draft)
{
    return vector_block_bits(&draft->vector);
}

static uint32_t room_bits(const struct draft *draft)
{
    uint64_t length = draft->vector.base_length + draft->appended.bits;
    return block_bits(draft) - (uint32_t)(length & (block_bits(draft) - 1));
}

bool append_read_pieces(struct draft *draft, uint32_t first, struct plain *plain)
{
    struct plain *scratch = &draft->context->scratch;
    plain_clear(plain);
    for (uint32_t i = first; i < draft->vector.piece_count; i++) {
        const struct piece *piece = &draft->vector.pieces[i];
        if (!draft_decode(draft, &piece->entry, piece->bits, scratch))
            return false;
        if (!plain_add_plain(plain, scratch))
            return fault_no_memory(draft->fault);
    }
    return true;
}

bool append_drop_pieces(struct draft *draft, uint32_t first)
{
    struct vector *vector = &draft->vector;
    while (vector->piece_count > first) {
        const struct piece *piece = &vector->pieces[--vector->piece_count];
        vector->base_length -= piece->bits;
        if (!draft_drop(draft, &piece->entry))
            return false;
    }
    return true;
}

/* Takes the pieces from `first` on out of the vector, and puts their bits before the appended. */
static bool absorb_pieces(struct draft *draft, uint32_t first)
{
    struct plain *merged = &draft->context->merged;
    if (first == draft->vector.piece_count)
        return true;
    if (!append_read_pieces(draft, first, merged) || !append_drop_pieces(draft, first))
        return false;
    if (!plain_add_plain(merged, &draft->appended))
        return fault_no_memory(draft->fault);
    plain_swap(merged, &draft->appended);
    return true;
}

/* Follows each addition to the appended bits, which `added` says has worked. */
static bool seal_if_full(struct draft *draft, bool added, bool works_ahead)
{
    if (!added)
        return fault_no_memory(draft->fault);
    if (draft->appended.bits == 0 || room_bits(draft) < block_bits(draft))
        return true;
    if (!absorb_pieces(draft, 0) ||
        !(works_ahead ? ahead_take_block(draft)
                      : directory_append_block(draft, &draft->appended, NULL)))
        return false;
    plain_clear(&draft->appended);
    return true;
}

bool append_run(struct draft *draft, bool bit, uint64_t count)
{
    while (count > 0) {
        uint32_t room = room_bits(draft);
        uint64_t taken = min64(count, room);
        if (taken == block_bits(draft)) {
            taken = count - count % room;
            if (!directory_add_blocks(draft, bit, count / room))
                return false;
        } else if (!seal_if_full(draft, plain_add_run(&draft->appended, bit, (uint32_t)taken),
                                 false)) {
            return false;
        }
        count -= taken;
    }
    return true;
}

bool append_zeros_and_ones(struct draft *draft, uint64_t zeros, uint64_t ones)
{
    if (zeros + ones >= room_bits(draft))
        return append_run(draft, false, zeros) && append_run(draft, true, ones);
    return (plain_add_run(&draft->appended, false, (uint32_t)zeros) &&
            plain_add_run(&draft->appended, true, (uint32_t)ones)) ||
           fault_no_memory(draft->fault);
}

static bool add_bits(struct draft *draft, const uint8_t *bytes, uint64_t from, uint64_t count,
                     bool works_ahead)
{
    for (uint64_t end = from + count; from < end;) {
        uint32_t taken = (uint32_t)min64(end - from, room_bits(draft));
        if (!seal_if_full(draft, plain_add_bits(&draft->appended, bytes, from, taken), works_ahead))
            return false;
        from += taken;
    }
    return true;
}

bool append_bits(struct draft *draft, const uint8_t *bytes, uint64_t from, uint64_t count)
{
    return add_bits(draft, bytes, from, count, false);
}

bool append_bits_ahead(struct draft *draft, const uint8_t *bytes, uint64_t count)
{
    return add_bits(draft, bytes, 0, count, true);
}

bool append_added_bits(struct draft *draft)
{
    uint64_t count = draft->vector.pending.added_bits;
    draft->vector.pending.added_bits = 0;
    return append_run(draft, false, count);
}

bool append_flush(struct draft *draft)
{
    struct vector *vector = &draft->vector;
    if (draft->appended.bits == 0)
        return true;
    uint32_t first = vector->piece_count;
    for (uint32_t bits = draft->appended.bits; first > 0; first--) {
        uint32_t earlier = vector->pieces[first - 1].bits;
        if (earlier >= PIECE_RATIO * bits && earlier >= PIECE_BITS_MIN && first < TAIL_PIECES_MAX)
            break;
        bits += earlier;
    }
    struct piece *piece = &vector->pieces[first];
    if (!absorb_pieces(draft, first) || !draft_encode(draft, &draft->appended, &piece->entry))
        return false;
    piece->bits = draft->appended.bits;
    vector->piece_count++;
    vector->base_length += piece->bits;
    plain_clear(&draft->appended);
    return true;
}
