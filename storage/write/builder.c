#include "storage/write/builder.h"

#define PIECE_RATIO 4
#define PIECE_BITS_MIN 8192 /* Smaller pieces always merge; rewriting one costs microseconds. */

void builder_free(struct builder *builder)
{
    budget_set(&builder->editor.context->store->budget, &builder->held_bytes, 0);
    editor_free(&builder->editor);
    plain_free(&builder->pending);
}

void builder_resume(struct builder *builder, struct write *write, struct write_context *context)
{
    builder->editor.context = context;
    builder->editor.name = &write->own.name;
    builder->editor.fault = &write->fault;
}

static bool finish(struct builder *builder, struct write *write)
{
    if (!builder_flush(builder) || !editor_finish(&builder->editor))
        return false;
    write->result =
        (struct result){.kind = RESULT_SUMMARY, .summary = vector_summary(&builder->editor.vector)};
    write->own.done = true;
    return true;
}

static bool suspend(struct builder *builder, size_t other_bytes)
{
    struct editor *editor = &builder->editor;
    budget_set(&editor->context->store->budget, &builder->held_bytes,
               sizeof *builder + editor_held_bytes(editor) + plain_shrink(&builder->pending) +
                   other_bytes);
    return editor_suspend(editor);
}

bool builder_end_step(struct builder *builder, struct write *write, bool advanced, bool complete,
                      size_t other_bytes)
{
    if (advanced && !complete)
        return suspend(builder, other_bytes);
    if (advanced && finish(builder, write))
        return true;
    suspend(builder, other_bytes); /* Other writes may still commit what this one has added. */
    return false;
}

static uint32_t block_bits(const struct builder *builder)
{
    return vector_block_bits(&builder->editor.vector);
}

static uint32_t room_bits(const struct builder *builder)
{
    return block_bits(builder) - (uint32_t)(builder_length(builder) & (block_bits(builder) - 1));
}

/* Takes the pieces from `first` on out of the vector, and puts their bits before the pending. */
static bool absorb_pieces(struct builder *builder, uint32_t first)
{
    struct editor *editor = &builder->editor;
    struct vector *vector = &editor->vector;
    struct plain *merged = &editor->context->merged;
    struct plain *scratch = &editor->context->scratch;
    if (first == vector->piece_count)
        return true;
    plain_clear(merged);
    for (uint32_t i = first; i < vector->piece_count; i++) {
        const struct piece *piece = &vector->pieces[i];
        if (!editor_decode(editor, &piece->entry, piece->bits, scratch) ||
            !editor_drop(editor, &piece->entry))
            return false;
        if (!plain_add_plain(merged, scratch))
            return fault_no_memory(editor->fault);
        vector->length -= piece->bits;
    }
    vector->piece_count = first;
    if (!plain_add_plain(merged, &builder->pending))
        return fault_no_memory(editor->fault);
    plain_swap(merged, &builder->pending);
    return true;
}

/* Follows each addition to the pending bits, which `added` says has worked. */
static bool seal_if_full(struct builder *builder, bool added)
{
    struct editor *editor = &builder->editor;
    if (!added)
        return fault_no_memory(editor->fault);
    if (builder->pending.bits == 0 || room_bits(builder) < block_bits(builder))
        return true;
    struct entry *entry;
    if (!absorb_pieces(builder, 0) || !editor_add_blocks(editor, false, 1) ||
        !editor_seek(editor, vector_blocks(&editor->vector) - 1, 0, &entry) ||
        !editor_encode(editor, &builder->pending, entry))
        return false;
    plain_clear(&builder->pending);
    return true;
}

bool builder_add_run(struct builder *builder, bool bit, uint64_t count)
{
    while (count > 0) {
        uint32_t room = room_bits(builder);
        uint64_t taken = min64(count, room);
        if (taken == block_bits(builder)) {
            taken = count - count % room;
            if (!editor_add_blocks(&builder->editor, bit, count / room))
                return false;
        } else if (!seal_if_full(builder, plain_add_run(&builder->pending, bit, (uint32_t)taken))) {
            return false;
        }
        count -= taken;
    }
    return true;
}

bool builder_add_zeros_and_ones(struct builder *builder, uint64_t zeros, uint64_t ones)
{
    if (zeros + ones >= room_bits(builder))
        return builder_add_run(builder, false, zeros) && builder_add_run(builder, true, ones);
    return (plain_add_run(&builder->pending, false, (uint32_t)zeros) &&
            plain_add_run(&builder->pending, true, (uint32_t)ones)) ||
           fault_no_memory(builder->editor.fault);
}

bool builder_add_bits(struct builder *builder, const uint8_t *bytes, uint64_t from, uint64_t count)
{
    for (uint64_t end = from + count; from < end;) {
        uint32_t taken = (uint32_t)min64(end - from, room_bits(builder));
        if (!seal_if_full(builder, plain_add_bits(&builder->pending, bytes, from, taken)))
            return false;
        from += taken;
    }
    return true;
}

bool builder_add_plain(struct builder *builder, const struct plain *plain)
{
    return seal_if_full(builder, plain_add_plain(&builder->pending, plain));
}

bool builder_flush(struct builder *builder)
{
    struct vector *vector = &builder->editor.vector;
    if (builder->pending.bits == 0)
        return true;
    uint32_t first = vector->piece_count;
    for (uint32_t bits = builder->pending.bits; first > 0; first--) {
        uint32_t earlier = vector->pieces[first - 1].bits;
        if (earlier >= PIECE_RATIO * bits && earlier >= PIECE_BITS_MIN && first < TAIL_PIECES_MAX)
            break;
        bits += earlier;
    }
    struct piece *piece = &vector->pieces[first];
    if (!absorb_pieces(builder, first) ||
        !editor_encode(&builder->editor, &builder->pending, &piece->entry))
        return false;
    piece->bits = builder->pending.bits;
    vector->piece_count++;
    vector->length += piece->bits;
    plain_clear(&builder->pending);
    return true;
}
