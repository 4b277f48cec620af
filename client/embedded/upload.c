/* Builds and appends. Chunks go to the writer ahead of their outcomes, to keep it busy. */
#include <stdlib.h>

#include "client/common/feeder.h"
#include "client/embedded/handle.h"

#define CHUNKS_AHEAD_MAX 20 /* A few more than a transaction takes. */

/* One chunk, from its first bit until the writer is done with it. */
struct pending_chunk {
    struct errand errand;
    struct packer packer;
};

struct rankd_store_upload {
    rankd_store store;
    struct origin *origin;
    struct command first; /* Without its chunk. */
    uint8_t name[NAME_BYTES_MAX];
    struct feeder feeder;
    rankd_status status; /* Its first failure, */
    struct fault fault;  /* with the text. */
    size_t submitted, awaited;
    struct pending_chunk *ring[CHUNKS_AHEAD_MAX]; /* Filled as it is needed. */
};

static struct pending_chunk *pending_at(const rankd_store_upload *upload, size_t chunk)
{
    return upload->ring[chunk % CHUNKS_AHEAD_MAX];
}

static void keep_first_failure(rankd_store_upload *upload, rankd_status status, const char *text)
{
    if (upload->status != RANKD_OK)
        return;
    upload->status = status;
    fault_set(&upload->fault, FAULT_INVALID, "%s", text);
}

static rankd_status outcome(const rankd_store_upload *upload)
{
    return upload->status ? REFUSE(upload->status, "%s", upload->fault.text) : RANKD_OK;
}

static void await_chunks(rankd_store_upload *upload, size_t left_ahead)
{
    while (upload->submitted - upload->awaited > left_ahead) {
        const struct errand *errand = &pending_at(upload, upload->awaited++)->errand;
        core_await(upload->store.core, errand);
        if (errand->write.fault.kind != FAULT_NONE)
            keep_first_failure(upload, error_of(&errand->write.fault), errand->write.fault.text);
    }
}

static void submit_chunk(rankd_store_upload *upload, bool more)
{
    struct pending_chunk *pending = pending_at(upload, upload->submitted);
    struct command *command = &pending->errand.command;
    *command = upload->submitted++ == 0 ? upload->first : (struct command){.kind = COMMAND_FEED};
    command->upload.chunk = packer_finish(&pending->packer);
    command->upload.more = more;
    core_submit(upload->store.core, &pending->errand, upload->origin,
                handle_deadline_ns(upload->store.timeout_ms));
}

static void take_next_packer(rankd_store_upload *upload)
{
    struct pending_chunk **pending = &upload->ring[upload->submitted % CHUNKS_AHEAD_MAX];
    *pending = *pending ? *pending : malloc(sizeof **pending);
    if (!*pending) {
        keep_first_failure(upload, RANKD_NO_MEMORY, "out of memory");
        return;
    }
    upload->feeder.packer = &(*pending)->packer;
    packer_clear(upload->feeder.packer);
}

/* The first is awaited, so that a name that is taken shows before the bulk is given. */
static rankd_status send_full_chunk(void *context)
{
    rankd_store_upload *upload = context;
    submit_chunk(upload, true);
    await_chunks(upload, upload->submitted == 1 ? 0 : CHUNKS_AHEAD_MAX - 1);
    take_next_packer(upload);
    return upload->status;
}

static void free_upload(rankd_store_upload *upload)
{
    for (size_t i = 0; i < CHUNKS_AHEAD_MAX; i++)
        free(upload->ring[i]);
    store_origin_free(upload->origin);
    if (!core_is_inherited(upload->store.core))
        core_leave(upload->store.core);
    free(upload);
}

static rankd_status begin(const rankd_store *store, const char *name, const struct command *first,
                          rankd_store_upload **result)
{
    rankd_status status = handle_check_may_write(store);
    if (status != RANKD_OK)
        return status;
    rankd_store_upload *upload = malloc(sizeof *upload);
    if (!upload)
        return error_no_memory();
    *upload = (rankd_store_upload){.store = *store,
                                   .origin = store_origin_new(),
                                   .first = *first,
                                   .feeder = {.send = send_full_chunk, .context = upload}};
    core_share(store->core);
    struct bytes given = handle_bytes(name);
    if (!names_check(&given, 1, &upload->fault))
        upload->status = RANKD_INVALID;
    else if (!upload->origin)
        keep_first_failure(upload, RANKD_NO_MEMORY, "out of memory");
    else
        take_next_packer(upload);
    status = outcome(upload);
    if (status != RANKD_OK) {
        free_upload(upload);
        return status;
    }
    upload->first.name = (struct bytes){memcpy(upload->name, given.data, given.size), given.size};
    *result = upload;
    return RANKD_OK;
}

rankd_status rankd_store_upload_begin_build(rankd_store *store, const char *name,
                                            const rankd_build_options *options,
                                            rankd_store_upload **upload)
{
    static const rankd_build_options defaults = RANKD_BUILD_OPTIONS_INIT;
    options = options ? options : &defaults;
    if (options->size != sizeof *options)
        return REFUSE(RANKD_INVALID,
                      "the options are from a later library, or lack RANKD_BUILD_OPTIONS_INIT");
    if ((unsigned)options->layout > RANKD_FAST)
        return REFUSE(RANKD_UNSUPPORTED, "this library has no layout %d", options->layout);
    const struct command build = {.kind = COMMAND_BUILD,
                                  .upload.options = {.replace = options->replace,
                                                     .layout = {options->layout == RANKD_FAST,
                                                                options->delta, options->depth},
                                                     .expect = options->expect}};
    return begin(store, name, &build, upload);
}

rankd_status rankd_store_upload_begin_append(rankd_store *store, const char *name,
                                             const uint64_t *at, rankd_store_upload **upload)
{
    const struct command append = {.kind = COMMAND_APPEND,
                                   .upload.options = {.has_at = at != NULL, .at = at ? *at : 0}};
    return begin(store, name, &append, upload);
}

static bool goes_on(rankd_store_upload *upload)
{
    if (core_is_inherited(upload->store.core))
        keep_first_failure(upload, RANKD_INVALID, "the upload was begun before a fork");
    return upload->status == RANKD_OK;
}

static void note_addition(rankd_store_upload *upload, rankd_status status)
{
    if (status != RANKD_OK)
        keep_first_failure(upload, status, upload->feeder.complaint);
}

rankd_status rankd_store_upload_bits(rankd_store_upload *upload, const void *bytes, uint64_t count)
{
    if (goes_on(upload))
        note_addition(upload, feeder_add_bits(&upload->feeder, bytes, count));
    return outcome(upload);
}

rankd_status rankd_store_upload_run(rankd_store_upload *upload, bool bit, uint64_t count)
{
    if (goes_on(upload))
        note_addition(upload, feeder_add_run(&upload->feeder, bit, count));
    return outcome(upload);
}

rankd_status rankd_store_upload_ones(rankd_store_upload *upload, const uint64_t *positions,
                                     size_t count)
{
    if (goes_on(upload))
        note_addition(upload, feeder_add_ones(&upload->feeder, positions, count));
    return outcome(upload);
}

rankd_status rankd_store_upload_chunk(rankd_store_upload *upload, const rankd_chunk *chunk)
{
    if (chunk->bits)
        return rankd_store_upload_bits(upload, chunk->bits, chunk->length);
    const struct chunk runs = {chunk->length, CHUNK_RUNS, chunk->runs,
                               2 * chunk->run_count * sizeof *chunk->runs, 0};
    struct fault fault;
    if (!chunk_check(&runs, &fault))
        keep_first_failure(upload, error_of(&fault), fault.text);
    uint64_t at = 0;
    for (size_t i = 0; upload->status == RANKD_OK && i < 2 * chunk->run_count;
         at = chunk->runs[i++])
        rankd_store_upload_run(upload, i % 2, chunk->runs[i] - at);
    return rankd_store_upload_run(upload, false, chunk->length - at);
}

void rankd_store_upload_abort(rankd_store_upload *upload)
{
    if (!upload)
        return;
    if (upload->submitted > 0 && !core_is_inherited(upload->store.core)) {
        struct errand abort = {.command.kind = COMMAND_ABORT};
        core_submit(upload->store.core, &abort, upload->origin, CLOCK_NEVER);
        while (upload->awaited < upload->submitted)
            core_await(upload->store.core, &pending_at(upload, upload->awaited++)->errand);
        core_await(upload->store.core, &abort);
    }
    free_upload(upload);
}

rankd_status rankd_store_upload_commit(rankd_store_upload *upload, rankd_summary *summary)
{
    if (goes_on(upload)) {
        submit_chunk(upload, false);
        await_chunks(upload, 0);
    }
    rankd_status status = outcome(upload);
    if (status != RANKD_OK) {
        rankd_store_upload_abort(upload);
        return status;
    }
    if (summary)
        *summary =
            handle_summary(pending_at(upload, upload->submitted - 1)->errand.write.result.summary);
    free_upload(upload);
    return RANKD_OK;
}
