/* Why a command or a call failed. Such calls return false and fill in the fault they are given. */
#ifndef STORAGE_BASE_FAULT_H
#define STORAGE_BASE_FAULT_H

#include <stdbool.h>

/* docs/protocol.md has their meanings. */
enum fault_kind {
    FAULT_NONE,
    FAULT_INVALID,
    FAULT_NOT_FOUND,
    FAULT_EXISTS,
    FAULT_RANGE,
    FAULT_CONFLICT,
    FAULT_LIMIT,
    FAULT_FULL,
    FAULT_DAMAGED,
    FAULT_SYSTEM,
    FAULT_AUTH,
    FAULT_DENIED,
    FAULT_UNSUPPORTED,
    FAULT_MALFORMED,
    FAULT_TIMEOUT,
    FAULT_UNAVAILABLE, /* These four are a cluster's. */
    FAULT_MOVED,
    FAULT_CROSS_SHARD,
    FAULT_IN_DOUBT,
    FAULT_KINDS,

    /* Unwinds a step of a read that must pause. It has no text, and never leaves the store. */
    FAULT_PAUSED = FAULT_KINDS,
};

struct fault {
    enum fault_kind kind;
    char text[512];
};

/* Whether the cause lies in the request, and not in the store or the machine. */
static inline bool fault_is_refusal(const struct fault *fault)
{
    return (fault->kind >= FAULT_INVALID && fault->kind <= FAULT_LIMIT) ||
           fault->kind == FAULT_MOVED || fault->kind == FAULT_CROSS_SHARD;
}

/* A lower-case word, for metrics. */
const char *fault_name(enum fault_kind kind);

__attribute__((format(printf, 3, 4))) void fault_set(struct fault *fault, enum fault_kind kind,
                                                     const char *format, ...);

/* Sets the fault and yields false. A macro, so that analysers see the result. */
#define FAIL(fault, kind, ...) (fault_set(fault, kind, __VA_ARGS__), false)

static inline bool fault_no_memory(struct fault *fault)
{
    return FAIL(fault, FAULT_SYSTEM, "rankd is out of memory");
}

static inline bool fault_stopping(struct fault *fault)
{
    return FAIL(fault, FAULT_SYSTEM, "the server is stopping");
}

static inline bool fault_timeout(struct fault *fault)
{
    return FAIL(fault, FAULT_TIMEOUT, "the request was not done within its timeout");
}

static inline bool fault_moved(struct fault *fault)
{
    return FAIL(fault, FAULT_MOVED, "the map of shards has changed");
}

static inline bool fault_pause(struct fault *fault)
{
    fault->kind = FAULT_PAUSED;
    return false;
}

void fault_set_errno(struct fault *fault, const char *doing, int code);

static inline bool fault_errno(struct fault *fault, const char *doing, int code)
{
    fault_set_errno(fault, doing, code);
    return false;
}

#endif
