#include "client/embedded/error.h"

#include <stdarg.h>
#include <stdio.h>

#include "proto/text.h"

_Static_assert((int)FAULT_INVALID == RANKD_INVALID && (int)FAULT_MALFORMED == RANKD_MALFORMED,
               "refusals are numbered as faults are");

static _Thread_local char error[1024];

const char *rankd_store_error(void)
{
    return error;
}

void error_set(const char *format, ...)
{
    char text[sizeof error];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    text_copy(error, sizeof error, text, strlen(text));
}

rankd_status error_of(const struct fault *fault)
{
    error_set("%s", fault->text);
    return fault->kind == FAULT_TIMEOUT ? RANKD_TIMEOUT : (rankd_status)fault->kind;
}
