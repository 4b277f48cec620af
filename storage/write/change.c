#include "storage/write/change.h"

#include <inttypes.h>
#include <stdlib.h>

#include "storage/db/catalogue.h"
#include "storage/write/builder.h"
#include "storage/write/gradual_sort.h"
#include "storage/write/layout.h"

/* A position in a block of its own takes as long as this many plain bytes do. */
#define POSITION_COST_BYTES 64

struct change {
    struct builder builder;
    bool bit;
    struct gradual_sort positions;
    size_t next; /* The first position that is still to do. */
};

static uint64_t estimate(const struct write *write, const struct write_context *context)
{
    struct vector vector;
    struct fault ignored;
    if (!catalogue_get(&context->txn.snapshot, &write->own.name, &vector, NULL, &ignored))
        return 0;
    uint64_t count = write->command->change.count;
    uint64_t touched_bytes = count * (vector_block_bits(&vector) / 8);
    if (vector.policy == POLICY_TREES) /* Even a block that was empty becomes a whole tree. */
        return touched_bytes;
    return count * POSITION_COST_BYTES + min64(touched_bytes, layout_cost_bytes(&vector));
}

/* Grows the vector to hold the last position, if it is to be set. */
static bool check_range(struct change *change)
{
    struct editor *editor = &change->builder.editor;
    uint64_t last = 0;
    for (size_t i = 0; i < change->positions.count; i++)
        last = change->positions.values[i] > last ? change->positions.values[i] : last;
    if (change->positions.count == 0 || last < editor->vector.length)
        return true;
    if (!change->bit)
        return FAIL(editor->fault, FAULT_RANGE,
                    "position %" PRIu64 " is out of range: \"%s\" has length %" PRIu64, last,
                    editor->name->text, editor->vector.length);
    if (last >= VECTOR_LENGTH_MAX)
        return FAIL(editor->fault, FAULT_RANGE,
                    "position %" PRIu64 " is out of range: a vector has at most %" PRIu64 " bits",
                    last, VECTOR_LENGTH_MAX);
    return builder_add_run(&change->builder, false, last + 1 - editor->vector.length) &&
           builder_flush(&change->builder);
}

static bool begin(struct change *change, const struct command *command)
{
    struct editor *editor = &change->builder.editor;
    change->bit = command->kind == COMMAND_SET;
    gradual_sort_start(&change->positions, command->change.positions, command->change.count);
    if (!catalogue_get(&editor->context->txn.snapshot, editor->name, &editor->vector, NULL,
                       editor->fault))
        return false;
    editor_start(editor);
    return check_range(change);
}

/* Finds the block or the piece that has a position. */
static bool locate(struct editor *editor, uint64_t position, struct entry **entry, uint64_t *start,
                   uint32_t *bits)
{
    uint32_t shift = vector_block_shift(&editor->vector);
    *start = position >> shift << shift;
    *bits = 1U << shift;
    if (position >> shift < vector_blocks(&editor->vector))
        return editor_seek(editor, position >> shift, 0, entry);
    struct piece *piece = editor->vector.pieces;
    for (; position - *start >= piece->bits; piece++)
        *start += piece->bits;
    *bits = piece->bits;
    *entry = &piece->entry;
    return true;
}

/* Makes a mask of the positions in [start, start + bits). */
static bool take_mask(struct change *change, uint64_t start, uint32_t bits, struct plain *mask)
{
    plain_clear(mask);
    for (; change->next < change->positions.count; change->next++) {
        uint64_t offset = change->positions.values[change->next] - start;
        if (offset >= bits)
            break;
        if (offset >= mask->bits && (!plain_add_run(mask, false, (uint32_t)offset - mask->bits) ||
                                     !plain_add_run(mask, true, 1)))
            return false;
    }
    return plain_add_run(mask, false, bits - mask->bits);
}

static bool change_block(struct change *change)
{
    struct editor *editor = &change->builder.editor;
    struct write_context *context = editor->context;
    struct entry *entry;
    uint64_t start;
    uint32_t bits;
    if (!locate(editor, change->positions.values[change->next], &entry, &start, &bits) ||
        !editor_decode(editor, entry, bits, &context->block))
        return false;
    if (!take_mask(change, start, bits, &context->operand) ||
        !plain_combine(&context->block, change->bit ? PLAIN_OR : PLAIN_AND_NOT, &context->operand,
                       &context->scratch))
        return fault_no_memory(editor->fault);
    return editor_drop(editor, entry) && editor_encode(editor, &context->block, entry) &&
           editor_check_growth(editor);
}

static bool is_complete(const struct change *change)
{
    return change->next == change->positions.count;
}

static bool advance(struct change *change, const struct write_context *context)
{
    while (!is_complete(change)) {
        if (!gradual_sort_is_done(&change->positions))
            gradual_sort_advance(&change->positions);
        else if (!change_block(change))
            return false;
        if (!is_complete(change) && step_is_over(context))
            break;
    }
    return true;
}

static bool step(struct write *write, struct write_context *context)
{
    bool begun = write->own.state != NULL;
    if (!begun)
        write->own.state = calloc(1, sizeof(struct change));
    struct change *change = write->own.state;
    if (!change)
        return fault_no_memory(&write->fault);
    builder_resume(&change->builder, write, context);
    bool advanced = (begun || begin(change, write->command)) && advance(change, context);
    return builder_end_step(&change->builder, write, advanced, is_complete(change), 0);
}

static void release(struct write *write, struct write_context *context)
{
    (void)context;
    struct change *change = write->own.state;
    builder_free(&change->builder);
    free(change);
}

const struct write_kind change_kind = {estimate, step, release};
