#include "storage/edit/ahead.h"

#include <stdlib.h>

#include "storage/edit/directory.h"

enum {
    BLOCK_BITS_MIN = 1 << 20, /* A smaller one is encoded as quickly as it is handed over. */
    DRAFT_BYTES_MAX = STEP_TXN_BYTES_MAX,
    ALL_BYTES_MAX = STEP_TXN_BYTES_MAX + STEP_TXN_BYTES_MAX / 2, /* Idle uploads keep theirs. */
};

bool ahead_store_block(struct draft *draft)
{
    struct encoder_task *task = draft->first_ahead;
    encoder_await(&draft->context->encoder, task);
    bool stored = task->status == CODEC_OK
                      ? directory_append_block(draft, &task->plain, &task->block)
                      : fault_no_memory(draft->fault);
    draft_forget_ahead(draft);
    return stored;
}

bool ahead_take_block(struct draft *draft)
{
    struct encoder *encoder = &draft->context->encoder;
    bool is_full = draft->ahead_bytes >= DRAFT_BYTES_MAX || encoder->plain_bytes >= ALL_BYTES_MAX;
    if (ahead_is_empty(draft) && (is_full || draft->appended.bits < BLOCK_BITS_MIN))
        return directory_append_block(draft, &draft->appended, NULL);
    if (is_full && !ahead_store_block(draft))
        return false;
    struct encoder_task *task = malloc(sizeof *task);
    if (!task)
        return fault_no_memory(draft->fault);
    *task = (struct encoder_task){draft->appended, draft->vector.policy,
                                  .tree_depth = draft->vector.tree_depth};
    draft->appended = (struct plain){0};
    if (ahead_is_empty(draft))
        draft->first_ahead = task;
    else
        draft->last_ahead->next = task;
    draft->last_ahead = task;
    encoder_add(encoder, task);
    draft->ahead_bytes += task->plain_bytes;
    return true;
}
