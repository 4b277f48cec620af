#include "storage/write/naming.h"

#include "storage/db/catalogue.h"
#include "storage/db/garbage.h"

static void finish(struct write *write, struct summary summary)
{
    write->result = (struct result){.kind = RESULT_SUMMARY, .summary = summary};
    write->own.done = true;
}

/* A damaged catalogue record can be removed too, though its parts can then not be found. */
static bool remove_step(struct write *write, struct write_context *context)
{
    struct txn *txn = &context->txn;
    struct vector vector;
    struct fault fault;
    bool readable = catalogue_get(&txn->snapshot, &write->own.name, &vector, NULL, &fault);
    if (!readable && fault.kind != FAULT_DAMAGED) {
        write->fault = fault;
        return false;
    }
    finish(write, readable ? vector_summary(&vector) : (struct summary){0});
    return catalogue_remove(txn, &write->own.name, &write->fault) &&
           garbage_discard(txn, readable ? vector.id : 0, &write->fault);
}

static bool rename_step(struct write *write, struct write_context *context)
{
    struct txn *txn = &context->txn;
    struct fault *fault = &write->fault;
    const struct name *old_name = &write->own.name;
    struct name new_name;
    struct vector vector;
    if (!name_set(&new_name, write->command->rename.new_name, fault) ||
        !catalogue_get(&txn->snapshot, old_name, &vector, NULL, fault))
        return false;
    finish(write, vector_summary(&vector));
    if (name_equal(old_name, &new_name))
        return true;
    if (!write->command->rename.replace &&
        !catalogue_check_unused(&txn->snapshot, &new_name, fault))
        return false;
    struct vector replaced;
    struct fault absent;
    if (!catalogue_get(&txn->snapshot, &new_name, &replaced, NULL, &absent))
        replaced.id = 0;
    return catalogue_put(txn, &new_name, &vector, fault) &&
           catalogue_remove(txn, old_name, fault) && garbage_discard(txn, replaced.id, fault);
}

const struct write_kind rename_kind = {.step = rename_step};
const struct write_kind remove_kind = {.step = remove_step};
