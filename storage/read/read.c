#include "storage/read/read.h"

#include <stdlib.h>

#include "storage/db/expiry.h"
#include "storage/db/meta.h"
#include "storage/read/counter.h"
#include "storage/read/download.h"
#include "storage/read/listing.h"
#include "storage/read/survey.h"
#include "storage/view/guests.h"
#include "storage/view/query.h"

/* What a value costs is not known beforehand: it may be in the cache, or a disk read away. So a
 * query starts with a small group. The next is smaller if the clock has ticked, and else larger. */
enum {
    GROUP_MIN = 2, /* A count's pair. A group this small is never interrupted by the clock. */
    GROUP_FIRST = 64,
};

#define EXPIRED_AT_ONCE 4096 /* That a step counts which may not wait. */

static bool check_query(const struct view *view, const struct command *command, struct fault *fault)
{
    if (command->query.count > COMMAND_VALUES_MAX)
        return FAIL(fault, FAULT_LIMIT, "a batch has at most %d values, not %zu",
                    COMMAND_VALUES_MAX, command->query.count);
    return query_check(view, command->query.kind, command->as_set, command->query.values,
                       command->query.count, fault);
}

/* A group that is interrupted must leave the values as they were. */
static bool answer_group(struct view *view, struct read *read)
{
    const struct command *command = read->command;
    enum query_kind kind = command->query.kind;
    size_t done = read->own.position;
    size_t count = min64(read->own.group_size, command->query.count - done);
    uint64_t *answers = read->answers + query_answer_count(kind, done);
    uint64_t aside[QUERY_GROUP_MAX];
    bool is_in_place = read->answers == command->query.values;
    if (!query_answer_to(view, kind, command->query.values + done, count,
                         is_in_place ? aside : answers, &read->fault))
        return false;
    if (is_in_place)
        memcpy(answers, aside, query_answer_count(kind, count) * sizeof *aside);
    read->own.position += count;
    return true;
}

static size_t smaller_group(size_t group_size)
{
    return group_size / 4 > GROUP_MIN ? group_size / 4 : GROUP_MIN;
}

static bool query_step(struct reader *reader, struct read *read, struct pace pace)
{
    const struct command *command = read->command;
    struct read_progress *progress = &read->own;
    struct view *view;
    if (!reader_view(reader, command->name, (struct lookup){command->now_ms, command->as_set},
                     &view, &read->fault))
        return false;
    if (progress->group_size == 0) {
        if (!check_query(view, command, &read->fault))
            return false;
        progress->group_size = GROUP_FIRST;
        read->result.kind = RESULT_ANSWERS;
        read->result.answers.values = read->answers;
        read->result.answers.count = query_answer_count(command->query.kind, command->query.count);
    }
    uint64_t started_ns = clock_tick_ns();
    while (progress->position < command->query.count) {
        reader->cache.pause_ns = progress->group_size > GROUP_MIN ? pace.stop_ns : CLOCK_NEVER;
        reader_trim(reader);
        if (!answer_group(view, read)) {
            progress->group_size = smaller_group(progress->group_size);
            return false;
        }
        if (progress->position == command->query.count)
            break;
        uint64_t now_ns = clock_tick_ns();
        progress->group_size = now_ns == started_ns
                                   ? min64(8 * progress->group_size, QUERY_GROUP_MAX)
                                   : smaller_group(progress->group_size);
        if (now_ns >= pace.stop_ns)
            return fault_pause(&read->fault);
        started_ns = now_ns;
    }
    return true;
}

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

static bool step_download(struct reader *reader, struct read *read, struct pace pace)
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
    if (!(chosen ? resume_at(reader, chosen, &read->fault) : reader_begin(reader, &read->fault)) ||
        (UNLIKELY(read->command->shard_serial) &&
         !reader_check_shard(reader, read->command->shard_serial, &read->fault)))
        return false;
    reader->guests = read->guests ? &read->guests->reader : NULL;
    switch (read->command->kind) {
    case COMMAND_QUERY:
        return query_step(reader, read, pace);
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
    return (command_downloads(read->command->kind) ? step_download : step_in_snapshot)(reader, read,
                                                                                       pace);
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
