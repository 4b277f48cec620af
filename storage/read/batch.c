#include "storage/read/batch.h"

#include "storage/view/query.h"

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

bool batch_step(struct reader *reader, struct read *read, struct pace pace)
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
