/* Why a storage call failed. Such calls return false and fill in the fault that they were given. */
#ifndef STORAGE_FAULT_H
#define STORAGE_FAULT_H

#include <stdbool.h>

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
    FAULT_UNSUPPORTED,
};

struct fault {
    enum fault_kind kind;
    char text[512];
};

__attribute__((format(printf, 3, 4))) void fault_set(struct fault *fault, enum fault_kind kind,
                                                     const char *format, ...);

/* Sets the fault and yields false. A macro, so that analysers see the result. */
#define FAIL(fault, kind, ...) (fault_set(fault, kind, __VA_ARGS__), false)

static inline bool fault_no_memory(struct fault *fault)
{
    return FAIL(fault, FAULT_SYSTEM, "the server is out of memory");
}

/* `code` is an errno value or one of LMDB's. */
void fault_set_code(struct fault *fault, const char *doing, int code);

static inline bool fault_code(struct fault *fault, const char *doing, int code)
{
    fault_set_code(fault, doing, code);
    return false;
}

#endif
