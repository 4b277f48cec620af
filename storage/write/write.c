#include "storage/write/write.h"

#include "storage/write/change.h"
#include "storage/write/combine.h"
#include "storage/write/upload.h"

uint64_t write_resume(struct write *write, struct builder *builder, struct txn *txn,
                      uint64_t budget_bytes)
{
    builder->editor.txn = txn;
    builder->editor.fault = &write->fault;
    txn->work_bytes -= builder->editor.work_bytes; /* write_pause adds it back, with the step's. */
    return builder->editor.work_bytes + budget_bytes;
}

bool write_pause(struct write *write, struct builder *builder, bool succeeded, bool complete)
{
    struct editor *editor = &builder->editor;
    if (succeeded && complete) {
        succeeded = builder_flush(builder) && editor_finish(editor);
        write->length = editor->vector.length;
        write->ones = vector_ones(&editor->vector);
        write->done = succeeded;
    }
    editor->txn->work_bytes += editor->work_bytes;
    return (succeeded && complete) || (editor_suspend(editor) && succeeded);
}

bool write_check_growth(struct write *write, const struct builder *builder)
{
    return builder->editor.growth_bytes <= WRITE_GROWTH_BYTES_MAX ||
           FAIL(&write->fault, FAULT_LIMIT,
                "one request may grow the store by 1 GiB at most; with an explicit depth, every "
                "block that has a one takes its full size");
}

/* A damaged catalogue record can be removed too, though its parts can then not be found. */
static bool remove_vector(struct write *write, struct txn *txn)
{
    struct vector vector;
    struct fault fault;
    if (store_get_vector(txn->store, txn->mdb, &write->name, &vector, NULL, &fault)) {
        write->length = vector.length;
        write->ones = vector_ones(&vector);
    } else if (fault.kind == FAULT_DAMAGED) {
        vector.id = 0;
    } else {
        write->fault = fault;
        return false;
    }
    return txn_remove_name(txn, &write->name, &write->fault) &&
           garbage_discard(txn, vector.id, &write->fault);
}

static bool rename_vector(struct write *write, struct txn *txn)
{
    struct vector vector;
    struct vector replaced;
    struct fault absent;
    struct fault *fault = &write->fault;
    if (!store_get_vector(txn->store, txn->mdb, &write->old_name, &vector, NULL, fault))
        return false;
    write->length = vector.length;
    write->ones = vector_ones(&vector);
    if (name_equal(&write->old_name, &write->name))
        return true;
    if (!write->replace && !txn_check_unused(txn, &write->name, fault))
        return false;
    if (!store_get_vector(txn->store, txn->mdb, &write->name, &replaced, NULL, &absent))
        replaced.id = 0;
    return txn_put_vector(txn, &write->name, &vector, fault) &&
           txn_remove_name(txn, &write->old_name, fault) &&
           garbage_discard(txn, replaced.id, fault);
}

bool write_step(struct write *write, struct txn *txn, uint64_t budget_bytes)
{
    switch (write->kind) {
    case WRITE_UPLOAD:
        return upload_step(write, txn, budget_bytes);
    case WRITE_CHANGE:
        return change_step(write, txn, budget_bytes);
    case WRITE_COMBINE:
        return combine_step(write, txn, budget_bytes);
    case WRITE_RENAME:
        write->done = true;
        return rename_vector(write, txn);
    case WRITE_DELETE:
        write->done = true;
        return remove_vector(write, txn);
    default:
        write->done = true;
        if (write->kind == WRITE_ABORT)
            upload_close(write->origin);
        return true;
    }
}

void write_release(struct write *write, bool lost)
{
    if (lost && (write->kind == WRITE_UPLOAD || write->kind == WRITE_ABORT))
        upload_close(write->origin);
    else if (write->kind == WRITE_CHANGE)
        change_release(write);
    else if (write->kind == WRITE_COMBINE)
        combine_release(write);
}
