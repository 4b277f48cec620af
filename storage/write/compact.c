#include "storage/write/compact.h"

#include <stdlib.h>

#include "storage/db/catalogue.h"
#include "storage/db/copy.h"
#include "storage/write/folding.h"

/* A file that is this near to its greatest size may have no adjacent pages for a fold. */
#define TIGHT_BYTES (4 * (uint64_t)STEP_TXN_BYTES_MAX)

struct compactor {
    struct write_context *context;
    struct name name; /* The vectors up to this one are folded, */
    bool has_pending; /* except that it may not be itself. */
    bool all_folded;
    bool copies_first; /* To make room for the folds. */
    struct copy *copy;
    uint64_t bytes_before;
};

/* Stops at the next vector that has something to fold, or when the step is over. */
static bool pass_over(void *context, const struct listed *item)
{
    struct compactor *compactor = context;
    struct fault not_a_name;
    if (bytes_equal(item->name, name_bytes(&compactor->name)) ||
        !name_set(&compactor->name, item->name, &not_a_name))
        return true;
    compactor->has_pending = item->has_pending;
    compactor->all_folded = !item->has_pending && !step_is_over(compactor->context);
    return compactor->all_folded;
}

static bool find_next(struct compactor *compactor, struct fault *fault)
{
    struct name passed = compactor->name;
    compactor->all_folded = true;
    return catalogue_scan(&compactor->context->txn.snapshot, name_bytes(&passed), 0, pass_over,
                          compactor, fault);
}

/* A store is still worth copying if it is too full to fold in, or a vector is damaged. */
static bool fold_some(struct compactor *compactor, struct fault *fault)
{
    struct vector vector;
    if (!compactor->has_pending)
        return find_next(compactor, fault);
    bool folded = folding_step(compactor->context, &compactor->name, &vector, fault);
    compactor->has_pending = folded && vector_has_pending(&vector);
    if ((fault->kind == FAULT_FULL || fault->kind == FAULT_DAMAGED) &&
        !txn_is_broken(&compactor->context->txn))
        fault->kind = FAULT_NONE;
    return fault->kind == FAULT_NONE;
}

/* The transaction has no changes, so it can end and begin again on the new file. */
static bool install(struct compactor *compactor, struct write *write, struct write_context *context)
{
    struct db *db = &context->store->db;
    bool installed =
        txn_commit(&context->txn, &write->fault) && copy_install(compactor->copy, &write->fault);
    txn_begin(db, &context->txn);
    write->result = (struct result){.kind = RESULT_COMPACTED,
                                    .compacted = {compactor->bytes_before, db->disk.data_bytes}};
    write->own.done = compactor->all_folded;
    copy_close(compactor->copy);
    compactor->copy = NULL;
    compactor->copies_first = context->is_copying = false;
    return installed;
}

static bool copy_step(struct compactor *compactor, struct write *write,
                      struct write_context *context)
{
    if (!compactor->copy && (context->txn.changed || context->owes_sweep))
        return true; /* The copy is of the last commit. */
    if (!compactor->copy && !copy_open(&context->store->db, &compactor->copy, &write->fault))
        return false;
    context->is_copying = true;
    bool whole;
    return copy_some(compactor->copy, context->stop_ns, &whole, &write->fault) &&
           (!whole || install(compactor, write, context));
}

static bool step(struct write *write, struct write_context *context)
{
    struct compactor *compactor = write->own.state;
    if (!compactor) {
        compactor = write->own.state = malloc(sizeof *compactor);
        if (!compactor)
            return fault_no_memory(&write->fault);
        const struct db *db = &context->store->db;
        *compactor =
            (struct compactor){.context = context,
                               .bytes_before = db->disk.data_bytes,
                               .copies_first = db->disk.data_bytes + TIGHT_BYTES > db->max_bytes};
    }
    return compactor->all_folded || compactor->copies_first ? copy_step(compactor, write, context)
                                                            : fold_some(compactor, &write->fault);
}

static uint64_t estimate(const struct write *write, const struct write_context *context)
{
    (void)write, (void)context;
    return UINT64_MAX;
}

static void release(struct write *write, struct write_context *context)
{
    struct compactor *compactor = write->own.state;
    copy_close(compactor->copy);
    context->is_copying = false;
    free(compactor);
}

const struct write_kind compact_kind = {.estimate = estimate, .step = step, .release = release};
