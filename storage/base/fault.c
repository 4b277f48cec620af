#include "storage/base/fault.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

const char *fault_name(enum fault_kind kind)
{
    static const char *const names[FAULT_KINDS] = {
        "none",        "invalid", "not_found",   "exists",    "range",
        "conflict",    "limit",   "full",        "damaged",   "system",
        "auth",        "denied",  "unsupported", "malformed", "timeout",
        "unavailable", "moved",   "cross_shard", "in_doubt",
    };
    return names[kind];
}

void fault_set(struct fault *fault, enum fault_kind kind, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    fault->kind = kind;
    vsnprintf(fault->text, sizeof fault->text, format, arguments);
    va_end(arguments);
}

void fault_set_errno(struct fault *fault, const char *doing, int code)
{
    if (code == ENOSPC || code == EDQUOT || code == EFBIG)
        fault_set(fault, FAULT_FULL, "the disk is full: %s: %s", doing, strerror(code));
    else
        fault_set(fault, FAULT_SYSTEM, "%s: %s", doing, strerror(code));
}
