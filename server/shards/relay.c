#include "server/shards/relay.h"

#include "server/shards/spanning/gateway.h"

#define READER_BYTES (1 << 20)

static bool send_staged(struct errand *errand, const struct command *stage, struct reader *reader,
                        struct outcome *outcome, struct fault *fault)
{
    struct name hidden;
    struct download *download = NULL;
    name_set_upload(&hidden, stage->upload.staging.id);
    struct command export = {COMMAND_EXPORT, name_bytes(&hidden), .is_hidden = true};
    struct command chunk = {stage->upload.staging.appends ? COMMAND_APPEND : COMMAND_BUILD,
                            stage->name, .upload = {.more = true, .options = stage->upload.options},
                            .expires_at_ms = stage->expires_at_ms};
    bool is_well = true;
    for (bool more = true; more && is_well; export.kind = COMMAND_NEXT, chunk.kind = COMMAND_FEED) {
        struct read read = {&export, .download = &download};
        is_well = store_read(reader, &read, (struct pace){CLOCK_NEVER, true}) == READ_DONE;
        chunk.upload.chunk = read.result.export_chunk;
        if (is_well)
            is_well = gateway_run(errand, &chunk, NULL, outcome, fault);
        else if (read.fault.kind == FAULT_NOT_FOUND)
            fault_set(fault, FAULT_INVALID, "no build or append is open on this connection");
        else
            *fault = read.fault;
        more = read.result.more;
        store_read_end(&read);
    }
    store_download_close(&download);
    return is_well;
}

bool relay_upload(struct errand *errand, const struct job *job, struct outcome *outcome,
                  struct fault *fault)
{
    struct command last = {COMMAND_FEED, .upload.chunk = job->command.upload.chunk};
    if (job->staging->failure.kind != FAULT_NONE) {
        *fault = job->staging->failure;
        return false;
    }
    struct reader *reader = store_reader_new(errand->shards->node->store, READER_BYTES);
    bool is_done = (reader || fault_no_memory(fault)) &&
                   send_staged(errand, &job->command, reader, outcome, fault) &&
                   gateway_run(errand, &last, NULL, outcome, fault);
    store_reader_free(reader);
    return is_done;
}
