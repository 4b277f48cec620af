#include "storage/read/read.h"

#include <stdlib.h>

#include "storage/db/meta.h"
#include "storage/read/download.h"
#include "storage/read/listing.h"
#include "storage/read/query.h"
#include "storage/read/survey.h"

/* What a value costs is not known beforehand: it may be in the cache, or a disk read away. So a
 * query starts with a small group. The next is smaller if the clock has ticked, and else larger. */
enum {
    GROUP_MIN = 2, /* A count's pair. A group this small is never interrupted by the clock. */
    GROUP_FIRST = 64,
};

static bool check_query(const struct view *view, const struct command *command, struct fault *fault)
{
    if (command->query.count > COMMAND_VALUES_MAX)
        return FAIL(fault, FAULT_LIMIT, "a batch has at most %d values, not %zu",
                    COMMAND_VALUES_MAX, command->query.count);
    return query_check(view, command->query.kind, command->query.values, command->query.count,
                       fault);
}

/* A group that is interrupted must leave the values as they were, so it is worked on where its
 * answers go only if the values are elsewhere and take no more room. */
static bool answer_group(struct view *view, struct read *read)
{
    const struct command *command = read->command;
    enum query_kind kind = command->query.kind;
    size_t done = read->own.position;
    size_t count = min64(read->own.group_size, command->query.count - done);
    uint64_t *answers = read->answers + query_answer_count(kind, done);
    uint64_t aside[QUERY_GROUP_MAX];
    uint64_t *group =
        read->answers == command->query.values || kind == QUERY_COUNT ? aside : answers;
    memcpy(group, command->query.values + done, count * sizeof *group);
    if (!query_answer(view, kind, group, count, &read->fault))
        return false;
    if (group == aside)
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
    if (!reader_view(reader, command->name, &view, &read->fault))
        return false;
    if (!progress->begun) {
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

static bool info_step(const struct reader *reader, struct read *read)
{
    read->result.kind = RESULT_INFO;
    read->result.info = (struct info){.format_version = META_FORMAT_VERSION,
                                      .kernel = reader->cache.codec->kernel->name};
    return snapshot_usage(reader->cache.snapshot, &read->result.info.usage, &read->fault);
}

bool read_check_snapshot(const struct store_context *context, const struct snapshot *snapshot,
                         struct fault *fault)
{
    return snapshot->id >= context->oldest_snapshot_allowed ||
           FAIL(fault, FAULT_LIMIT,
                "the store is full, and this export, backup or long read keeps its pages from "
                "reuse");
}

static bool resume_at(struct reader *reader, const struct snapshot *snapshot, struct fault *fault)
{
    reader_begin_at(reader, snapshot);
    return read_check_snapshot(reader->context, snapshot, fault);
}

static bool is_download(enum command_kind kind)
{
    return kind == COMMAND_EXPORT || kind == COMMAND_BACKUP || kind == COMMAND_NEXT;
}

static bool step_download(struct store_context *context, struct read *read, struct pace pace)
{
    if (!read->own.begun && read->command->kind != COMMAND_NEXT) {
        download_close(read->download);
        if (!download_open(context, read->command, read->download, &read->fault))
            return false;
    }
    struct download *download = *read->download;
    if (!download)
        return FAIL(&read->fault, FAULT_INVALID, "no export or backup is open on this connection");
    return read_check_snapshot(context, download->snapshot, &read->fault) &&
           download_step(download, read, pace);
}

static bool step_in_snapshot(struct reader *reader, struct read *read, struct pace pace)
{
    if (!(read->own.snapshot ? resume_at(reader, read->own.snapshot, &read->fault)
                             : reader_begin(reader, &read->fault)))
        return false;
    switch (read->command->kind) {
    case COMMAND_QUERY:
        return query_step(reader, read, pace);
    case COMMAND_LIST:
        return listing_step(reader->cache.snapshot, read, pace);
    case COMMAND_INFO:
        return info_step(reader, read);
    case COMMAND_VERIFY:
        if (reader->context->stopping) /* It can take minutes. */
            return fault_stopping(&read->fault);
        return survey_step(reader, read, pace);
    case COMMAND_STAT:
        return survey_step(reader, read, pace);
    default:
        return FAIL(&read->fault, FAULT_INVALID, "%s is not a read",
                    command_name(read->command->kind));
    }
}

enum read_state read_step(struct reader *reader, struct read *read, struct pace pace)
{
    enum command_kind kind = read->command->kind;
    if (!pace.may_wait && (is_download(kind) || kind == COMMAND_VERIFY))
        return READ_PAUSED; /* These read whole blocks. */
    reader->cache.check = pace.may_wait ? PART_CHECK_ONCE : PART_CHECK_OR_PAUSE;
    reader->cache.pause_ns = CLOCK_NEVER;
    bool done = is_download(kind) ? step_download(reader->context, read, pace)
                                  : step_in_snapshot(reader, read, pace);
    read->own.begun = true;
    if (done) {
        read->fault.kind = FAULT_NONE;
        return READ_DONE;
    }
    if (read->fault.kind != FAULT_PAUSED)
        return READ_FAILED;
    if (!is_download(kind) && !read->own.snapshot)
        read->own.snapshot = reader_give_snapshot(reader);
    return READ_PAUSED;
}

void read_end(struct read *read)
{
    bool goes_on = read->fault.kind == FAULT_NONE && read->result.more;
    if (is_download(read->command->kind) && read->own.begun && !goes_on)
        download_close(read->download);
    snapshot_free(read->own.snapshot);
    free(read->own.memory);
    read->own = (struct read_progress){0};
}
