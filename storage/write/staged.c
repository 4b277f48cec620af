#include "storage/write/staged.h"

#include <stdlib.h>

#include "storage/db/catalogue.h"
#include "storage/edit/ahead.h"
#include "storage/edit/append.h"
#include "storage/edit/layout.h"
#include "storage/edit/meter.h"
#include "storage/edit/publish.h"
#include "storage/read/export.h"
#include "storage/write/intake.h"

struct stager {
    struct name hidden;
    struct draft draft; /* Of the hidden vector, or for the last chunk, of the result. */
    struct command export;
    struct exporter *exporter; /* Of the hidden vector, if its bits are copied, */
    bool exports_more;
    struct meter meter;
    struct chunk copied;  /* and what is left of its last chunk. */
    struct chunk arrived; /* What is left of the command's. */
};

/* A wrong name is refused by the step, which can also remove the hidden vector. */
static bool check(struct write *write)
{
    struct fault later;
    name_set(&write->own.name, write->command->name, &later);
    return true;
}

static uint64_t estimate(const struct write *write, const struct write_context *context)
{
    (void)context;
    return STEP_TXN_BYTES_MAX + write->command->upload.chunk.data_bytes;
}

static bool find_hidden(struct stager *stager, const struct command *command, struct txn *txn,
                        struct vector *hidden, struct fault *fault)
{
    const struct upload_options *options = &command->upload.options;
    bool appends = command->upload.staging.appends;
    if (command->upload.staging.is_first) {
        bool knows_size = !appends && options->expect != 0; /* Or else it has the largest blocks. */
        layout_apply(appends ? &(struct layout){0} : &options->layout,
                     knows_size ? options->expect : VECTOR_LENGTH_MAX, hidden);
        return catalogue_remove_hidden(txn, &stager->hidden, 0, fault);
    }
    if (catalogue_get(&txn->snapshot, &stager->hidden, 0, hidden, fault))
        return true;
    if (fault->kind == FAULT_NOT_FOUND)
        return intake_not_open(fault);
    return false;
}

/* Checks the upload's name, and gives the vector that its bits will be added to. */
static bool find_target(const struct write *write, const struct txn *txn, uint64_t bits,
                        struct vector *target, struct fault *fault)
{
    const struct command *command = write->command;
    const struct upload_options *options = &command->upload.options;
    if (command->upload.staging.appends)
        return intake_check_append(&txn->snapshot, &write->own.name, options, bits, command->now_ms,
                                   target, fault);
    layout_apply(&options->layout, options->expect ? options->expect : bits, target);
    return intake_check_build(&txn->snapshot, &write->own.name, options, command->now_ms, fault);
}

/* The pieces become one, as if all bits had come at once. */
static bool take_parts_over(struct draft *draft, const struct vector *hidden)
{
    draft->vector = *hidden;
    draft_start(draft);
    return append_read_pieces(draft, 0, &draft->appended) && append_drop_pieces(draft, 0);
}

static bool begin_copy(struct stager *stager, const struct vector *target,
                       const struct vector *hidden)
{
    struct draft *draft = &stager->draft;
    draft->vector = *target;
    draft_start(draft);
    stager->export =
        (struct command){COMMAND_EXPORT, name_bytes(&stager->hidden), .is_hidden = true};
    stager->exporter =
        export_new(draft->context->store, &stager->export, &draft->context->txn.snapshot);
    if (!stager->exporter)
        return fault_no_memory(draft->fault);
    stager->exports_more = vector_length(hidden) > 0;
    meter_start(&stager->meter, draft);
    if (hidden->policy == POLICY_TREES)
        meter_allow_trees(&stager->meter, vector_length(hidden), vector_ones(hidden));
    return append_added_bits(draft);
}

static bool begin(struct stager *stager, struct write *write, struct txn *txn)
{
    const struct command *command = write->command;
    struct fault *fault = &write->fault;
    struct draft *draft = &stager->draft;
    bool is_last = !command->upload.more;
    struct vector hidden;
    struct vector target;
    stager->arrived = command->upload.chunk;
    if (!name_set(&write->own.name, command->name, fault) ||
        !layout_check(&command->upload.options.layout, fault) ||
        !find_hidden(stager, command, txn, &hidden, fault) ||
        !chunk_check(&stager->arrived, fault) ||
        !intake_check_length(vector_length(&hidden), stager->arrived.length, fault))
        return false;
    uint64_t bits = vector_length(&hidden) + stager->arrived.length;
    if ((is_last || command->upload.staging.is_first) &&
        !find_target(write, txn, bits, &target, fault))
        return false;
    if (!is_last) {
        draft->name = stager->hidden;
        draft->vector = hidden;
        draft_start(draft);
        return true;
    }
    draft->name = write->own.name;
    draft->given_name = command->name;
    if (!command->upload.staging.appends) /* Either becomes the result. */
        hidden.expires_at_ms = target.expires_at_ms = command->expires_at_ms;
    return !command->upload.staging.appends && target.block_depth == hidden.block_depth
               ? take_parts_over(draft, &hidden)
               : begin_copy(stager, &target, &hidden);
}

static bool export_some(struct stager *stager)
{
    struct read read = {.command = &stager->export};
    if (!export_next(stager->exporter, NULL, &read,
                     (struct pace){stager->draft.context->stop_ns, true})) {
        if (read.fault.kind != FAULT_PAUSED)
            *stager->draft.fault = read.fault;
        return read.fault.kind == FAULT_PAUSED;
    }
    stager->copied = read.result.export_chunk;
    stager->exports_more = read.result.more;
    meter_add_chunk(&stager->meter, stager->copied);
    return meter_check(&stager->meter, stager->draft.fault);
}

static bool has_work(const struct stager *stager)
{
    return stager->copied.length > 0 || stager->exports_more || stager->arrived.length > 0 ||
           !ahead_is_empty(&stager->draft);
}

static bool stage_some(struct stager *stager)
{
    if (stager->copied.length > 0)
        return intake_some(&stager->draft, &stager->copied);
    if (stager->exports_more)
        return export_some(stager);
    return stager->arrived.length > 0 ? intake_some(&stager->draft, &stager->arrived)
                                      : ahead_store_block(&stager->draft);
}

static bool advance(struct stager *stager, const struct write_context *context)
{
    while (has_work(stager)) {
        if (!stage_some(stager))
            return false;
        if (step_is_over(context))
            break;
    }
    return true;
}

static bool stage_step(struct write *write, struct write_context *context)
{
    bool begun = write->own.state != NULL;
    if (!begun)
        write->own.state = calloc(1, sizeof(struct stager));
    struct stager *stager = write->own.state;
    if (!stager)
        return fault_no_memory(&write->fault);
    struct draft *draft = &stager->draft;
    struct txn *txn = &context->txn;
    name_set_upload(&stager->hidden, write->command->upload.staging.id);
    draft_resume(draft, context, &write->fault);
    bool advanced =
        (begun || (begin(stager, write, txn) && intake_foresee(draft, &stager->arrived))) &&
        advance(stager, context);
    if (!publish_or_suspend(draft, write, advanced, !has_work(stager),
                            stager->exporter ? EXPORT_HELD_BYTES : 0)) {
        if (fault_is_refusal(&write->fault))
            catalogue_remove_hidden(txn, &stager->hidden, 0, &write->fault);
        return false;
    }
    if (write->command->upload.more) {
        write->result = (struct result){.kind = RESULT_DONE};
        return true;
    }
    if (!write->own.done)
        return true;
    return catalogue_remove_hidden(txn, &stager->hidden, draft->vector.id, &write->fault);
}

static void release(struct write *write, struct write_context *context)
{
    (void)context;
    struct stager *stager = write->own.state;
    draft_free(&stager->draft);
    if (stager->exporter)
        export_free(stager->exporter);
    free(stager);
}

static bool unstage_step(struct write *write, struct write_context *context)
{
    struct name hidden;
    name_set_upload(&hidden, write->command->upload.staging.id);
    write->own.done = true;
    return catalogue_remove_hidden(&context->txn, &hidden, 0, &write->fault);
}

const struct write_kind stage_kind = {check, estimate, stage_step, release};
const struct write_kind unstage_kind = {.step = unstage_step};
