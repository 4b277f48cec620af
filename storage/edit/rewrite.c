#include "storage/edit/rewrite.h"

#include "storage/edit/append.h"
#include "storage/edit/directory.h"

static uint32_t count_ones(const struct draft *draft)
{
    return draft_codec(draft)->kernel->census(&draft->context->block).ones;
}

bool rewrite_open(struct draft *draft, uint64_t position, struct rewrite *block)
{
    struct plain *plain = &draft->context->block;
    uint32_t shift = vector_block_shift(&draft->vector);
    block->start = position >> shift << shift;
    if (!(block->start == vector_tail_start(&draft->vector)
              ? append_read_pieces(draft, 0, plain)
              : directory_read_block(draft, position >> shift, plain)))
        return false;
    block->end = block->start + plain->bits;
    block->ones = count_ones(draft);
    return true;
}

void rewrite_start_mask(struct draft *draft)
{
    plain_clear(&draft->context->operand);
}

bool rewrite_add_to_mask(struct draft *draft, const struct rewrite *block, uint64_t position)
{
    return plain_add_one_at(&draft->context->operand, (uint32_t)(position - block->start)) ||
           fault_no_memory(draft->fault);
}

bool rewrite_apply_mask(struct draft *draft, enum change_operator op)
{
    static const enum plain_operator operators[] = {
        [CHANGE_SET] = PLAIN_OR, [CHANGE_CLEAR] = PLAIN_AND_NOT, [CHANGE_FLIP] = PLAIN_XOR};
    struct write_context *context = draft->context;
    struct plain *mask = &context->operand;
    return (plain_add_run(mask, false, context->block.bits - mask->bits) &&
            plain_combine(&context->block, operators[op], mask, &context->scratch)) ||
           fault_no_memory(draft->fault);
}

uint64_t rewrite_gain(const struct draft *draft, const struct rewrite *block)
{
    return (uint64_t)count_ones(draft) - block->ones;
}

bool rewrite_close(struct draft *draft, const struct rewrite *block, enum change_operator op)
{
    struct plain *plain = &draft->context->block;
    if (op != CHANGE_FLIP && rewrite_gain(draft, block) == 0)
        return true;
    if (block->start != vector_tail_start(&draft->vector))
        return directory_write_block(draft, block->start >> vector_block_shift(&draft->vector),
                                     plain) &&
               draft_check_growth(draft);
    plain_swap(plain, &draft->appended);
    return append_drop_pieces(draft, 0) && append_flush(draft);
}

/* Changes the widest slot at *from that needs no decoding, if there is one. */
static bool fill_some(struct draft *draft, enum change_operator op, uint64_t *from, uint64_t to)
{
    uint32_t shift = vector_block_shift(&draft->vector);
    uint64_t block = *from >> shift;
    if (block << shift != *from || block == to >> shift)
        return true;
    for (uint32_t level = directory_widest_level(block, to >> shift) + 1; level-- > 0;) {
        struct slot *slot;
        if (!directory_seek(draft, block, level, &slot))
            return false;
        uint64_t slot_bits = UINT64_C(1) << vector_level_shift(&draft->vector, level);
        if (op == CHANGE_FLIP && directory_invert(draft, slot, level)) {
            *from += slot_bits;
            return true;
        }
        if (op != CHANGE_FLIP && slot->entry.tag != ENTRY_NODE) {
            *from += slot_bits;
            return directory_fill(draft, slot, level, op == CHANGE_SET);
        }
    }
    return true;
}

bool rewrite_range_some(struct draft *draft, const struct change *change, uint64_t *from,
                        uint64_t to)
{
    enum change_operator op = change->op;
    uint64_t start = *from;
    if (!change->mask && !fill_some(draft, op, from, to))
        return false;
    if (*from > start)
        return draft_check_growth(draft);

    struct rewrite block;
    struct plain *mask = &draft->context->operand;
    if (!rewrite_open(draft, start, &block))
        return false;
    *from = min64(to, block.end);
    rewrite_start_mask(draft);
    uint32_t count = (uint32_t)(*from - start);
    if (!plain_add_run(mask, false, (uint32_t)(start - block.start)) ||
        !(change->mask ? plain_add_bits(mask, change->mask, start - change->from, count)
                       : plain_add_run(mask, true, count)))
        return fault_no_memory(draft->fault);
    return rewrite_apply_mask(draft, op) && rewrite_close(draft, &block, op);
}
