#include "storage/edit/publish.h"

#include "storage/db/catalogue.h"
#include "storage/edit/append.h"
#include "storage/edit/directory.h"

bool publish_prepare(struct draft *draft)
{
    struct txn *txn = &draft->context->txn;
    return append_flush(draft) && directory_close(draft) &&
           catalogue_admit(txn, &draft->name, &draft->vector, draft->fault) &&
           catalogue_admit_name(txn, &draft->name, draft->given_name, draft->fault);
}

bool publish(struct draft *draft)
{
    struct txn *txn = &draft->context->txn;
    if (!catalogue_put(txn, &draft->name, &draft->vector, draft->fault) ||
        !catalogue_put_name(txn, &draft->name, draft->given_name, draft->fault))
        return false;
    for (size_t i = 0; i < draft->dropped_count; i++)
        if (!part_delete(txn, draft->vector.id, draft->dropped[i], draft->fault))
            return false;
    return garbage_keep(txn, &draft->claim, draft->fault);
}

bool publish_or_suspend(struct draft *draft, struct write *write, bool advanced, bool complete,
                        size_t other_bytes)
{
    if (advanced && !complete)
        return draft_suspend(draft, other_bytes);
    if (advanced && publish_prepare(draft) && publish(draft)) {
        write->result =
            (struct result){.kind = RESULT_SUMMARY, .summary = vector_summary(&draft->vector)};
        write->own.done = true;
        return true;
    }
    draft_suspend(draft, other_bytes); /* Other writes may still commit what this one has added. */
    return false;
}
