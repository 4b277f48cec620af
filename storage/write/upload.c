#include "storage/write/upload.h"

#include <stdlib.h>

#include "storage/db/catalogue.h"
#include "storage/edit/ahead.h"
#include "storage/edit/append.h"
#include "storage/edit/layout.h"
#include "storage/edit/publish.h"
#include "storage/write/intake.h"
#include "storage/write/spool.h"

/* How many uploads may be waiting for their next chunk. */
#define UPLOADS_OPEN_MAX 64

struct upload {
    bool appends;
    struct upload_options options;
    uint64_t expires_at_ms;
    bool counted; /* Among the open uploads. */
    bool started; /* The draft has its vector. */
    bool has_last_chunk;
    uint64_t received; /* Bits. */
    struct spool spool;
    struct draft draft;
    struct chunk arrived;   /* What is left of the chunk of the write at hand, */
    struct chunk unspooled; /* and of the slice that was last read back. */
    uint8_t name[];
};

void upload_close(struct origin *origin, struct write_context *context)
{
    struct upload *upload = origin->upload;
    if (!upload)
        return;
    if (upload->counted)
        context->open_uploads--;
    draft_free(&upload->draft);
    spool_free(&upload->spool, context);
    free(upload);
    origin->upload = NULL;
}

/* With an explicit depth, each position or run may cost a whole tree. */
static bool makes_only_trees(const struct write *write, const struct write_context *context)
{
    const struct command *command = write->command;
    const struct upload *upload = write->origin->upload;
    bool feeds = command->kind == COMMAND_FEED;
    bool appends = feeds ? upload->appends : command->kind == COMMAND_APPEND;
    const struct upload_options *options = feeds ? &upload->options : &command->upload.options;
    if (!appends)
        return options->layout.depth > 0;
    struct vector vector;
    struct fault ignored;
    return catalogue_get(&context->txn.snapshot, &write->own.name, command->now_ms, &vector,
                         &ignored) &&
           vector.policy == POLICY_TREES;
}

static uint64_t estimate(const struct write *write, const struct write_context *context)
{
    const struct chunk *chunk = &write->command->upload.chunk;
    if (write->command->kind == COMMAND_FEED && !write->origin->upload)
        return 0;
    uint64_t cost_bytes = chunk->data_bytes;
    if (chunk->form != CHUNK_BITS && chunk->data_bytes > 0 && makes_only_trees(write, context)) {
        uint64_t values = chunk->data_bytes / sizeof(uint64_t);
        cost_bytes += min64(chunk->length / 8, values * (BLOCK_BITS_MAX / 8));
    }
    if (write->command->kind == COMMAND_FEED)
        cost_bytes += spool_unread_bytes(&write->origin->upload->spool) +
                      write->origin->upload->draft.ahead_bytes;
    return cost_bytes;
}

/* Runs at the first chunk, to fail early, and again at the last, when it counts. For an append it
 * also reads the vector. */
static bool check_target(struct upload *upload, const struct snapshot *snapshot, uint64_t now_ms,
                         struct fault *fault)
{
    const struct upload_options *options = &upload->options;
    struct vector *vector = &upload->draft.vector;
    const struct name *name = &upload->draft.name;
    return upload->appends ? intake_check_append(snapshot, name, options, upload->received, now_ms,
                                                 vector, fault)
                           : intake_check_build(snapshot, name, options, now_ms, fault);
}

static bool open_upload(struct write *write, struct write_context *context)
{
    const struct command *command = write->command;
    upload_close(write->origin, context);
    if (!layout_check(&command->upload.options.layout, &write->fault))
        return false;
    if (command->upload.more && context->open_uploads >= UPLOADS_OPEN_MAX)
        return FAIL(&write->fault, FAULT_LIMIT,
                    "the limit of %d open builds and appends is reached", UPLOADS_OPEN_MAX);
    struct upload *upload = calloc(1, sizeof *upload + command->name.size);
    if (!upload)
        return fault_no_memory(&write->fault);
    upload->draft.name = write->own.name;
    upload->draft.given_name = (struct bytes){
        memcpy(upload->name, command->name.data, command->name.size), command->name.size};
    upload->appends = command->kind == COMMAND_APPEND;
    upload->options = command->upload.options;
    upload->expires_at_ms = command->expires_at_ms;
    upload->counted = command->upload.more;
    if (upload->counted)
        context->open_uploads++;
    write->origin->upload = upload;
    return true;
}

/* Gives the draft its vector if that is settled by now. */
static bool try_start(struct upload *upload, bool last)
{
    const struct upload_options *options = &upload->options;
    struct draft *draft = &upload->draft;
    upload->started = last;
    if (!upload->appends) {
        layout_apply(&options->layout, options->expect ? options->expect : upload->received,
                     &draft->vector);
        draft->vector.expires_at_ms = upload->expires_at_ms;
        if (options->expect || draft->vector.block_depth == BLOCK_DEPTH_MAX)
            upload->started = true;
    }
    draft_start(draft);
    return !upload->started || append_added_bits(draft);
}

static bool accept_chunk(struct upload *upload, struct write *write, const struct txn *txn)
{
    const struct command *command = write->command;
    const struct chunk *chunk = &command->upload.chunk;
    bool first = command->kind != COMMAND_FEED;
    bool last = !command->upload.more;
    if (!chunk_check(chunk, &write->fault) ||
        !intake_check_length(upload->received, chunk->length, &write->fault))
        return false;
    upload->received += chunk->length;
    upload->arrived = *chunk;
    upload->has_last_chunk = last;
    if ((first || last) && !check_target(upload, &txn->snapshot, command->now_ms, &write->fault))
        return false;
    return (upload->started || try_start(upload, last)) && intake_foresee(&upload->draft, chunk);
}

static bool has_spooled_bits(const struct upload *upload)
{
    return upload->unspooled.length > 0 || spool_unread_bytes(&upload->spool) > 0;
}

static bool has_bits(const struct upload *upload)
{
    return upload->arrived.length > 0 || (upload->started && has_spooled_bits(upload));
}

static bool has_work(const struct upload *upload)
{
    return has_bits(upload) || (upload->has_last_chunk && !ahead_is_empty(&upload->draft));
}

/* What was set aside comes before what has just arrived. */
static bool upload_some(struct upload *upload, struct write_context *context, struct fault *fault)
{
    if (!has_bits(upload))
        return ahead_store_block(&upload->draft);
    if (!upload->started)
        return spool_put(&upload->spool, context, &upload->arrived, fault);
    if (!has_spooled_bits(upload))
        return intake_some(&upload->draft, &upload->arrived);
    if (upload->unspooled.length == 0 && !spool_take(&upload->spool, &upload->unspooled, fault))
        return false;
    if (!intake_some(&upload->draft, &upload->unspooled))
        return false;
    if (!has_spooled_bits(upload))
        spool_free(&upload->spool, context);
    return true;
}

static bool advance(struct upload *upload, struct write_context *context, struct fault *fault)
{
    while (has_work(upload)) {
        if (!upload_some(upload, context, fault))
            return false;
        if (has_work(upload) && step_is_over(context))
            break;
    }
    return true;
}

static bool step(struct write *write, struct write_context *context)
{
    bool begun = write->own.state != NULL;
    bool last = !write->command->upload.more;
    if (!begun && write->command->kind != COMMAND_FEED && !open_upload(write, context))
        return false;
    struct upload *upload = write->origin->upload;
    if (!upload)
        return intake_not_open(&write->fault);
    write->own.state = upload;
    draft_resume(&upload->draft, context, &write->fault);
    bool advanced = (begun || accept_chunk(upload, write, &context->txn)) &&
                    advance(upload, context, &write->fault);
    bool has_all = !has_work(upload);
    if (!publish_or_suspend(&upload->draft, write, advanced, has_all && last,
                            upload->spool.buffer ? SPOOL_SLICE_BYTES : 0))
        return false;
    write->own.done = has_all;
    if (has_all && last)
        upload_close(write->origin, context);
    return true;
}

/* A feed takes the name of the open upload, if there is one. */
static bool check(struct write *write)
{
    const struct upload *upload = write->origin->upload;
    if (write->command->kind != COMMAND_FEED)
        return name_set(&write->own.name, write->command->name, &write->fault);
    if (upload)
        write->own.name = upload->draft.name;
    return true;
}

const struct write_kind upload_kind = {.check = check, .estimate = estimate, .step = step};
