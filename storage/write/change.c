#include "storage/write/change.h"

#include <inttypes.h>
#include <stdlib.h>

struct change {
    struct builder builder;
    struct plain bits, mask, scratch;
    size_t next; /* The first position that is still to do. */
};

static int compare_positions(const void *a, const void *b)
{
    uint64_t left = *(const uint64_t *)a;
    uint64_t right = *(const uint64_t *)b;
    return (left > right) - (left < right);
}

static bool begin(struct write *write, struct change *change, struct txn *txn)
{
    struct editor *editor = &change->builder.editor;
    editor->store = txn->store;
    editor->name = &write->name;
    if (!store_get_vector(txn->store, txn->mdb, &write->name, &editor->vector, NULL, &write->fault))
        return false;
    editor_start(editor);
    if (write->change.count == 0)
        return true;
    qsort(write->change.positions, write->change.count, sizeof(uint64_t), compare_positions);
    uint64_t last = write->change.positions[write->change.count - 1];
    if (last < editor->vector.length)
        return true;
    if (!write->change.bit)
        return FAIL(&write->fault, FAULT_RANGE,
                    "position %" PRIu64 " is out of range: \"%s\" has length %" PRIu64, last,
                    write->name.text, editor->vector.length);
    if (last >= VECTOR_LENGTH_MAX)
        return FAIL(&write->fault, FAULT_RANGE,
                    "position %" PRIu64 " is out of range: a vector has at most %" PRIu64 " bits",
                    last, VECTOR_LENGTH_MAX);
    return builder_add_run(&change->builder, false, last + 1 - editor->vector.length) &&
           builder_flush(&change->builder);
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
static bool take_mask(const struct write *write, struct change *change, uint64_t start,
                      uint32_t bits)
{
    struct plain *mask = &change->mask;
    plain_clear(mask);
    for (; change->next < write->change.count; change->next++) {
        uint64_t offset = write->change.positions[change->next] - start;
        if (offset >= bits)
            break;
        if (offset >= mask->bits && (!plain_add_run(mask, false, (uint32_t)offset - mask->bits) ||
                                     !plain_add_run(mask, true, 1)))
            return false;
    }
    return plain_add_run(mask, false, bits - mask->bits);
}

static bool change_block(struct write *write, struct change *change)
{
    struct editor *editor = &change->builder.editor;
    struct entry *entry;
    uint64_t start;
    uint32_t bits;
    if (!locate(editor, write->change.positions[change->next], &entry, &start, &bits) ||
        !editor_decode(editor, entry, bits, &change->bits))
        return false;
    if (!take_mask(write, change, start, bits) ||
        !plain_combine(&change->bits, write->change.bit ? PLAIN_OR : PLAIN_AND_NOT, &change->mask,
                       &change->scratch))
        return fault_no_memory(&write->fault);
    return editor_drop(editor, entry) && editor_encode(editor, &change->bits, entry) &&
           write_check_growth(write, &change->builder);
}

bool change_step(struct write *write, struct txn *txn, uint64_t budget_bytes)
{
    bool begun = write->progress != NULL;
    struct change *change = begun ? write->progress : calloc(1, sizeof *change);
    if (!change)
        return fault_no_memory(&write->fault);
    write->progress = change;
    uint64_t stop_bytes = write_resume(write, &change->builder, txn, budget_bytes);
    bool succeeded = begun || begin(write, change, txn);
    while (succeeded && change->next < write->change.count &&
           change->builder.editor.work_bytes < stop_bytes)
        succeeded = change_block(write, change);
    succeeded =
        write_pause(write, &change->builder, succeeded, change->next == write->change.count);
    if (!succeeded || write->done)
        change_release(write);
    return succeeded;
}

void change_release(struct write *write)
{
    struct change *change = write->progress;
    if (!change)
        return;
    builder_free(&change->builder);
    plain_free(&change->bits);
    plain_free(&change->mask);
    plain_free(&change->scratch);
    free(change);
    write->progress = NULL;
}
