#include "storage/write/upload.h"

#include <inttypes.h>
#include <stdlib.h>

#include "storage/db/catalogue.h"
#include "storage/write/builder.h"
#include "storage/write/layout.h"
#include "storage/write/spool.h"

/* Runs that are added between two looks at the clock, unless one of them fills a block. */
#define RUNS_AT_ONCE 8192

struct upload {
    struct name name;
    bool appends;
    struct upload_options options;
    bool counted;      /* Among the open uploads. */
    bool started;      /* The builder has its vector. */
    uint64_t received; /* Bits. */
    struct spool spool;
    struct builder builder;
    struct chunk arrived;   /* What is left of the chunk of the write at hand, */
    struct chunk unspooled; /* and of the slice that was last read back. */
};

const struct name *upload_name(const struct origin *origin)
{
    return origin->upload ? &origin->upload->name : NULL;
}

void upload_close(struct origin *origin, struct write_context *context)
{
    struct upload *upload = origin->upload;
    if (!upload)
        return;
    if (upload->counted)
        context->open_uploads--;
    builder_free(&upload->builder);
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
    if (!(feeds ? upload->appends : command->kind == COMMAND_APPEND))
        return (feeds ? upload->options : command->upload.options).layout.depth > 0;
    struct vector vector;
    struct fault ignored;
    return catalogue_get(&context->txn.snapshot, &write->own.name, &vector, NULL, &ignored) &&
           vector.policy == POLICY_TREES;
}

static uint64_t estimate(const struct write *write, const struct write_context *context)
{
    const struct chunk *chunk = &write->command->upload.chunk;
    if (write->command->kind == COMMAND_FEED && !write->origin->upload)
        return 0;
    uint64_t cost_bytes = chunk->data_bytes;
    if (chunk->form != CHUNK_BITS && chunk->data_bytes > 0 && makes_only_trees(write, context))
        cost_bytes += min64(chunk->length / 8, chunk->data_bytes / 8 * (BLOCK_BITS_MAX / 8));
    if (write->command->kind == COMMAND_FEED)
        cost_bytes += spool_unread_bytes(&write->origin->upload->spool);
    return cost_bytes;
}

static bool check_length(uint64_t length, uint64_t more, struct fault *fault)
{
    return more <= VECTOR_LENGTH_MAX - length ||
           FAIL(fault, FAULT_RANGE, "length %" PRIu64 " is above the limit of %" PRIu64,
                length + more, VECTOR_LENGTH_MAX);
}

/* Runs at the first chunk, to fail early, and again at the last, when it counts. For an append it
 * also reads the vector. */
static bool check_target(struct upload *upload, const struct snapshot *snapshot,
                         struct fault *fault)
{
    const struct upload_options *options = &upload->options;
    struct vector *vector = &upload->builder.editor.vector;
    if (!upload->appends)
        return options->replace || catalogue_check_unused(snapshot, &upload->name, fault);
    if (!catalogue_get(snapshot, &upload->name, vector, NULL, fault))
        return false;
    if (options->has_at && options->at != vector->length)
        return FAIL(fault, FAULT_CONFLICT,
                    "\"%s\" has length %" PRIu64 ", not the expected %" PRIu64, upload->name.text,
                    vector->length, options->at);
    return check_length(vector->length, upload->received, fault);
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
    struct upload *upload = calloc(1, sizeof *upload);
    if (!upload)
        return fault_no_memory(&write->fault);
    upload->name = write->own.name;
    upload->appends = command->kind == COMMAND_APPEND;
    upload->options = command->upload.options;
    upload->counted = command->upload.more;
    if (upload->counted)
        context->open_uploads++;
    write->origin->upload = upload;
    return true;
}

/* Gives the builder its vector if that is settled by now. */
static void try_start(struct upload *upload, bool last)
{
    const struct upload_options *options = &upload->options;
    struct editor *editor = &upload->builder.editor;
    upload->started = last;
    if (!upload->appends) {
        layout_apply(&options->layout, options->expect ? options->expect : upload->received,
                     &editor->vector);
        if (options->expect || editor->vector.block_depth == BLOCK_DEPTH_MAX)
            upload->started = true;
    }
    editor_start(editor);
}

static bool accept_chunk(struct upload *upload, struct write *write, const struct txn *txn)
{
    const struct command *command = write->command;
    const struct chunk *chunk = &command->upload.chunk;
    bool first = command->kind != COMMAND_FEED;
    bool last = !command->upload.more;
    if (!chunk_check(chunk, &write->fault) ||
        !check_length(upload->received, chunk->length, &write->fault))
        return false;
    upload->received += chunk->length;
    upload->arrived = *chunk;
    if ((first || last) && !check_target(upload, &txn->snapshot, &write->fault))
        return false;
    if (!upload->started)
        try_start(upload, last);
    return true;
}

/* Moves about a block's worth from the front of a chunk into the builder. */
static bool build_from(struct chunk *chunk, struct builder *builder)
{
    struct editor *editor = &builder->editor;
    if (chunk->start == 0) /* The limit is on each chunk. */
        editor->growth_bytes = 0;
    if (chunk->form == CHUNK_BITS) {
        struct chunk slice = chunk_take_slice(chunk, BLOCK_BITS_MAX / 8);
        return builder_add_bits(builder, slice.data, 0, slice.length);
    }
    uint64_t blocks_before = editor->blocks_encoded;
    for (size_t runs = 0;
         runs < RUNS_AT_ONCE && chunk->length > 0 && editor->blocks_encoded == blocks_before;
         runs++) {
        uint64_t zeros;
        uint64_t ones;
        chunk_take_run(chunk, &zeros, &ones);
        if (!builder_add_zeros_and_ones(builder, zeros, ones))
            return false;
    }
    return editor_check_growth(editor);
}

static bool has_spooled_bits(const struct upload *upload)
{
    return upload->unspooled.length > 0 || spool_unread_bytes(&upload->spool) > 0;
}

static bool has_work(const struct upload *upload)
{
    return upload->arrived.length > 0 || (upload->started && has_spooled_bits(upload));
}

/* What was set aside comes before what has just arrived. */
static bool upload_some(struct upload *upload, struct write_context *context, struct fault *fault)
{
    if (!upload->started)
        return spool_put(&upload->spool, context, &upload->arrived, fault);
    if (!has_spooled_bits(upload))
        return build_from(&upload->arrived, &upload->builder);
    if (upload->unspooled.length == 0 && !spool_take(&upload->spool, &upload->unspooled, fault))
        return false;
    if (!build_from(&upload->unspooled, &upload->builder))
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
        return FAIL(&write->fault, FAULT_INVALID, "no build or append is open on this connection");
    write->own.state = upload;
    builder_resume(&upload->builder, write, context);
    if (!begun && !accept_chunk(upload, write, &context->txn))
        return false;
    bool advanced = advance(upload, context, &write->fault);
    bool has_all = !has_work(upload);
    if (!builder_end_step(&upload->builder, write, advanced, has_all && last,
                          upload->spool.buffer ? SPOOL_SLICE_BYTES : 0))
        return false;
    write->own.done = has_all;
    if (has_all && last)
        upload_close(write->origin, context);
    return true;
}

const struct write_kind upload_kind = {.estimate = estimate, .step = step};
