#include "storage/read/read.h"

#include <stdlib.h>

#include "storage/db/expiry.h"
#include "storage/db/meta.h"
#include "storage/read/batch.h"
#include "storage/read/counter.h"
#include "storage/read/download.h"
#include "storage/read/listing.h"
#include "storage/read/survey.h"
#include "storage/view/guests.h"

/* The most expired vectors that a step counts if it may not wait. */
#define EXPIRED_AT_ONCE 4096

static bool look_up(struct reader *reader, struct read *read)
{
    struct view *view;
    if (!reader_view(reader, read->command->name, (struct lookup){read->command->now_ms, false},
                     &view, &read->fault))
        return false;
    read->result.kind = RESULT_SUMMARY;
    read->result.summary = (struct summary){view->length, view->ones};
    read->result.expires_at_ms = view->expires_at_ms;
    return true;
}

/* Vectors that have expired stay in the store for a moment, but no longer count. */
static bool leave_out_expired(const struct snapshot *snapshot, struct read *read, struct pace pace)
{
    struct store_usage *usage = &read->result.info.usage;
    uint64_t count_max = pace.may_wait ? UINT64_MAX : EXPIRED_AT_ONCE;
    uint64_t count = 0;
    if (usage->expiring > 0 &&
        !expiry_count_due(snapshot, read->command->now_ms, count_max, &count, &read->fault))
        return false;
    usage->vectors -= min64(count, usage->vectors);
    usage->expiring -= min64(count, usage->expiring);
    return count < count_max || fault_pause(&read->fault);
}

static bool info_step(const struct reader *reader, struct read *read, struct pace pace)
{
    uint64_t version; /* Another process may have upgraded the file since it was opened. */
    if (!meta_get_version(reader->cache.snapshot, &version, &read->fault))
        return false;
    read->result.kind = RESULT_INFO;
    read->result.info = (struct info){.format_version = (uint32_t)version,
                                      .kernel = reader->cache.codec->kernel->name};
    return snapshot_usage(reader->cache.snapshot, &read->result.info.usage, &read->fault) &&
           leave_out_expired(reader->cache.snapshot, read, pace);
}

bool read_check_snapshot(const struct store_context *context, const struct snapshot *snapshot,
                         struct fault *fault)
{
    return snapshot->id >= context->oldest_snapshot_allowed ||
           snapshot->id == SNAPSHOT_UNCOMMITTED ||
           FAIL(fault, FAULT_LIMIT,
                "the store is full, and this export, backup or long read keeps its pages from "
                "reuse");
}

static bool resume_at(struct reader *reader, const struct snapshot *snapshot, struct fault *fault)
{
    reader_begin_at(reader, snapshot);
    return read_check_snapshot(reader->context, snapshot, fault);
}

static bool step_in_download(struct reader *reader, struct read *read, struct pace pace)
{
    struct store_context *context = reader->context;
    if (!read->own.begun && read->command->kind != COMMAND_NEXT) {
        download_close(read->download);
        if (!download_open(context, read, &read->fault))
            return false;
        reader_begin_at(reader, (*read->download)->snapshot);
        if (!reader_check_shard(reader, read->command->shard_serial, &read->fault))
            return false;
    }
    struct download *download = *read->download;
    if (!download)
        return FAIL(&read->fault, FAULT_INVALID,
                    "no export, list of positions or backup is open on this connection");
    reader->guests = download->guests ? &download->guests->reader : NULL;
    return read_check_snapshot(context, download->snapshot, &read->fault) &&
           download_step(download, reader, read, pace);
}

static bool step_in_snapshot(struct reader *reader, struct read *read, struct pace pace)
{
    const struct snapshot *chosen = read->snapshot ? read->snapshot : read->own.snapshot;
    if (!(chosen ? resume_at(reader, chosen, &read->fault) : reader_begin(reader, &read->fault)))
        return false;
    if (UNLIKELY(read->command->shard_serial) &&
        !reader_check_shard(reader, read->command->shard_serial, &read->fault))
        return false;
    reader->guests = read->guests ? &read->guests->reader : NULL;
    switch (read->command->kind) {
    case COMMAND_QUERY:
        return batch_step(reader, read, pace);
    case COMMAND_LOOK_UP:
        return look_up(reader, read);
    case COMMAND_LIST:
        return listing_step(reader->cache.snapshot, read, pace);
    case COMMAND_INFO:
        return info_step(reader, read, pace);
    case COMMAND_ONES:
        return counter_step(reader, read, pace);
    case COMMAND_VERIFY:
    case COMMAND_STAT:
        return survey_step(reader, read, pace);
    default:
        return FAIL(&read->fault, FAULT_INVALID, "%s is not a read",
                    command_name(read->command->kind));
    }
}

/* These can take minutes. */
static bool would_hold_up_a_stop(const struct read *read)
{
    enum command_kind kind = read->command->kind;
    bool evaluates = kind == COMMAND_ONES || kind == COMMAND_POSITIONS ||
                     (kind == COMMAND_NEXT && *read->download && (*read->download)->lister);
    return kind == COMMAND_VERIFY || (evaluates && read->own.begun);
}

static bool step(struct reader *reader, struct read *read, struct pace pace)
{
    if (reader->context->stopping && would_hold_up_a_stop(read))
        return fault_stopping(&read->fault);
    if (command_downloads(read->command->kind))
        return step_in_download(reader, read, pace);
    return step_in_snapshot(reader, read, pace);
}

/* These read whole blocks, or pass over any number of names. */
static bool takes_long(const struct read *read)
{
    enum command_kind kind = read->command->kind;
    return command_downloads(kind) || kind == COMMAND_VERIFY || read->guests ||
           (kind == COMMAND_LIST && read->command->list.slots.end > 0);
}

enum read_state read_step(struct reader *reader, struct read *read, struct pace pace)
{
    enum command_kind kind = read->command->kind;
    if (!pace.may_wait && takes_long(read))
        return READ_PAUSED;
    reader->cache.check = pace.may_wait ? PART_CHECK_ONCE : PART_CHECK_OR_PAUSE;
    reader->cache.pause_ns = CLOCK_NEVER;
    bool done = step(reader, read, pace);
    reader->guests = NULL;
    read->own.begun = true;
    if (done) {
        read->fault.kind = FAULT_NONE;
        return READ_DONE;
    }
    if (read->fault.kind != FAULT_PAUSED)
        return READ_FAILED;
    if (!command_downloads(kind) && !read->snapshot && !read->own.snapshot)
        read->own.snapshot = reader_give_snapshot(reader);
    return READ_PAUSED;
}

void read_end(struct read *read)
{
    bool goes_on = read->fault.kind == FAULT_NONE && read->result.more;
    if (command_downloads(read->command->kind) && read->own.begun && !goes_on)
        download_close(read->download);
    snapshot_free(read->own.snapshot);
    free(read->own.memory);
    counter_free(read->own.counter);
    read->own = (struct read_progress){0};
}
