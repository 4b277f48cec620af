/* The calling thread's last failure. */
#ifndef CLIENT_EMBEDDED_ERROR_H
#define CLIENT_EMBEDDED_ERROR_H

#include "rankd/store.h"
#include "storage/store.h"

/* Keeps the fault's text for rankd_store_error, and returns its status. */
rankd_status error_of(const struct fault *fault);

__attribute__((format(printf, 1, 2))) void error_set(const char *format, ...);

/* Does that and yields the status. A macro, so that analysers see the result. */
#define REFUSE(status, ...) (error_set(__VA_ARGS__), status)

static inline rankd_status error_no_memory(void)
{
    return REFUSE(RANKD_NO_MEMORY, "out of memory");
}

static inline rankd_status error_stopped(void)
{
    return REFUSE(RANKD_STOPPED, "the callback stopped the call");
}

#endif
