#include "storage/base/fault.h"

#include <errno.h>
#include <lmdb.h>
#include <stdarg.h>
#include <stdio.h>

void fault_set(struct fault *fault, enum fault_kind kind, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    fault->kind = kind;
    vsnprintf(fault->text, sizeof fault->text, format, arguments);
    va_end(arguments);
}

void fault_set_code(struct fault *fault, const char *doing, int code)
{
    switch (code) {
    case MDB_MAP_FULL:
        fault_set(fault, FAULT_FULL, "the store is full: it has reached --max-size");
        break;
    case ENOSPC:
    case EDQUOT:
    case EFBIG:
        fault_set(fault, FAULT_FULL, "the disk is full: %s: %s", doing, mdb_strerror(code));
        break;
    case MDB_CORRUPTED:
    case MDB_PAGE_NOTFOUND:
    case MDB_INVALID:
    case MDB_INCOMPATIBLE:
    case MDB_VERSION_MISMATCH:
        fault_set(fault, FAULT_DAMAGED, "%s: %s", doing, mdb_strerror(code));
        break;
    default:
        fault_set(fault, FAULT_SYSTEM, "%s: %s", doing, mdb_strerror(code));
    }
}
