#include "storage/write/upload.h"

#include <inttypes.h>
#include <stdlib.h>

#include "storage/write/spool.h"

struct upload {
    struct name name;
    struct upload_request request;
    bool replace;
    bool counted;
    bool started;      /* The builder has its vector. */
    uint64_t received; /* Bits. */
    struct spool spool;
    struct builder builder;

    /* The chunk that is going into the builder, and how far it has got. */
    bool feeding, from_spool;
    struct chunk chunk;
    uint64_t fed_bits;
    size_t fed_values;
};

void upload_close(struct write_origin *origin)
{
    struct upload *upload = origin->upload;
    if (!upload)
        return;
    upload->builder.editor.store->open_uploads -= upload->counted;
    builder_free(&upload->builder);
    spool_free(&upload->spool);
    free(upload);
    origin->upload = NULL;
}

static bool check_length(uint64_t length, uint64_t more, struct fault *fault)
{
    return more <= VECTOR_LENGTH_MAX - length ||
           FAIL(fault, FAULT_RANGE, "length %" PRIu64 " is above the limit of %" PRIu64,
                length + more, VECTOR_LENGTH_MAX);
}

/* Runs at the first chunk, to fail early, and again at the last, when it counts. For an append it
 * also reads the vector. */
static bool check_target(struct upload *upload, struct txn *txn, struct fault *fault)
{
    const struct upload_request *request = &upload->request;
    struct vector *vector = &upload->builder.editor.vector;
    if (!request->append)
        return upload->replace || txn_check_unused(txn, &upload->name, fault);
    if (!store_get_vector(txn->store, txn->mdb, &upload->name, vector, NULL, fault))
        return false;
    if (request->has_at && request->at != vector->length)
        return FAIL(fault, FAULT_CONFLICT,
                    "\"%s\" has length %" PRIu64 ", not the expected %" PRIu64, upload->name.text,
                    vector->length, request->at);
    return check_length(vector->length, upload->received, fault);
}

static bool open_upload(struct write *write, struct store *store)
{
    bool waits = !write->upload.last;
    upload_close(write->origin);
    if (!layout_check(&write->upload.request.layout, &write->fault))
        return false;
    if (waits && store->open_uploads >= UPLOADS_OPEN_MAX)
        return FAIL(&write->fault, FAULT_LIMIT,
                    "the limit of %d open builds and appends is reached", UPLOADS_OPEN_MAX);
    struct upload *upload = calloc(1, sizeof *upload);
    if (!upload)
        return fault_no_memory(&write->fault);
    upload->name = write->name;
    upload->request = write->upload.request;
    upload->replace = write->replace;
    upload->counted = waits;
    upload->builder.editor.store = store;
    upload->builder.editor.name = &upload->name;
    store->open_uploads += waits;
    write->origin->upload = upload;
    return true;
}

/* Gives the builder its vector if that is settled by now. */
static void try_start(struct upload *upload, bool last)
{
    const struct upload_request *request = &upload->request;
    struct editor *editor = &upload->builder.editor;
    upload->started = last;
    if (!request->append) {
        layout_apply(&request->layout, request->expect ? request->expect : upload->received,
                     &editor->vector);
        upload->started |= request->expect || editor->vector.block_depth == TREE_DEPTH_MAX;
    }
    editor_start(editor);
}

static bool accept_chunk(struct write *write, struct txn *txn)
{
    const struct chunk *chunk = &write->upload.chunk;
    struct fault *fault = &write->fault;
    if (write->upload.first && !open_upload(write, txn->store))
        return false;
    struct upload *upload = write->origin->upload;
    if (!upload)
        return FAIL(fault, FAULT_INVALID, "no build or append is open on this connection");
    if (!chunk_check(chunk, fault) || !check_length(upload->received, chunk->length, fault))
        return false;
    upload->received += chunk->length;
    if ((write->upload.first || write->upload.last) && !check_target(upload, txn, fault))
        return false;
    if (!upload->started)
        try_start(upload, write->upload.last);
    write->progress = upload;
    return upload->started || spool_put(&upload->spool, txn->store, chunk, fault);
}

/* Feeds a block's worth of bits, or one run and the zeros before it. */
static bool feed_some(struct upload *upload)
{
    const struct chunk *chunk = &upload->chunk;
    struct builder *builder = &upload->builder;
    uint64_t from = upload->fed_bits;
    if (chunk->form == CHUNK_BITS) {
        upload->fed_bits = min64(chunk->length, from + BLOCK_BITS_MAX);
        return builder_add_bits(builder, chunk->data, from, upload->fed_bits - from);
    }
    const uint64_t *values = chunk->data;
    uint64_t start = chunk->length;
    upload->fed_bits = chunk->length;
    if (upload->fed_values < chunk->data_bytes / sizeof *values) {
        start = values[upload->fed_values++];
        upload->fed_bits = chunk->form == CHUNK_RUNS ? values[upload->fed_values++] : start + 1;
    }
    return builder_add_run(builder, false, start - from) &&
           builder_add_run(builder, true, upload->fed_bits - start);
}

/* Feeds the spooled chunks and then the write's own, until those or the budget run out. */
static bool feed(struct write *write, struct upload *upload, uint64_t stop_bytes, bool *fed)
{
    struct editor *editor = &upload->builder.editor;
    while (editor->work_bytes < stop_bytes) {
        if (!upload->feeding) {
            upload->chunk = write->upload.chunk;
            upload->from_spool = !spool_is_empty(&upload->spool);
            if (upload->from_spool && !spool_take(&upload->spool, &upload->chunk, &write->fault))
                return false;
            editor->work_bytes += upload->from_spool ? upload->chunk.data_bytes / 8 + 64 : 0;
            editor->growth_bytes = 0;
            upload->fed_bits = upload->fed_values = 0;
        }
        if (!feed_some(upload) || !write_check_growth(write, &upload->builder))
            return false;
        upload->feeding = upload->fed_bits < upload->chunk.length;
        if (!upload->feeding && !upload->from_spool) {
            spool_free(&upload->spool);
            *fed = true;
            break;
        }
    }
    return true;
}

bool upload_step(struct write *write, struct txn *txn, uint64_t budget_bytes)
{
    bool succeeded = write->progress || accept_chunk(write, txn);
    struct upload *upload = write->origin->upload;
    if (succeeded) {
        bool fed = !upload->started;
        uint64_t stop_bytes = write_resume(write, &upload->builder, txn, budget_bytes);
        succeeded = fed || feed(write, upload, stop_bytes, &fed);
        succeeded = write_pause(write, &upload->builder, succeeded, fed && write->upload.last);
        write->done = fed;
    }
    if (!succeeded || (write->done && write->upload.last))
        upload_close(write->origin);
    return succeeded;
}
