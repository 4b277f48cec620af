/* What several families of commands share. */
#ifndef SERVER_RESP_COMMANDS_COMMON_H
#define SERVER_RESP_COMMANDS_COMMON_H

#include "server/resp/commands/commands.h"
#include "server/resp/keys.h"

/* What clients are told, since some choose their commands by it. */
#define REDIS_VERSION_SPOKEN "7.0.0"

#define OFFSET_ERROR "bit offset is not an integer or out of range"

static inline bool word_offset(struct bytes word, uint64_t *offset)
{
    int64_t number = -1;
    bool is_integer = word_integer(word, &number);
    *offset = (uint64_t)number;
    return is_integer && *offset < VECTOR_LENGTH_MAX;
}

/* Both ends are in it, and a negative one counts from the end of a value. */
struct span {
    int64_t first, last;
};

/* Redis takes such a one as empty, although it moves each end that is before the value to 0. */
static inline bool span_is_backwards(struct span span)
{
    return span.first < 0 && span.last < 0 && span.first > span.last;
}

/* Gives it as [from, to) within `length` units. False if that is empty. */
static inline bool span_clip(struct span span, uint64_t length, uint64_t *from, uint64_t *to)
{
    int64_t first = span.first < 0 ? span.first + (int64_t)length : span.first;
    int64_t last = span.last < 0 ? span.last + (int64_t)length : span.last;
    *from = first < 0 ? 0 : (uint64_t)first;
    *to = min64((last < 0 ? 0 : (uint64_t)last) + 1, length);
    return *from < *to;
}

static inline struct command removal_of(const struct bytes *names, size_t count)
{
    return (struct command){COMMAND_REMOVE_MANY, .remove_many = {names, count}, .as_set = true};
}

static inline bool call_fail_subcommand(struct call *call, const char *known)
{
    return call_fail(call, "unknown subcommand '%.*s'. This server has %s.",
                     WORD_SHOWN(call->words[1]), known);
}

static inline void reply_zero(struct call *call)
{
    put_integer(call->out, 0);
}

static inline void reply_one(struct call *call)
{
    put_integer(call->out, 1);
}

/* For a stage after a write. */
static inline void reply_length(struct call *call)
{
    const struct result *result = call->result;
    struct summary summary = result->kind == RESULT_CHANGES
                                 ? result->changes.items[result->changes.count - 1].summary
                                 : result->summary;
    put_integer(call->out, (int64_t)((summary.length + 7) / 8));
}

#endif
