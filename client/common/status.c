#include "rankd/rankd.h"

const char *rankd_version(void)
{
    return RANKD_VERSION_TEXT;
}

const char *rankd_status_name(rankd_status status)
{
    static const char *const refusals[] = {
        "ok",          "invalid",   "not_found", "exists",      "range", "conflict",
        "limit",       "full",      "damaged",   "system",      "auth",  "denied",
        "unsupported", "malformed", "unknown",   "unavailable", "moved", "cross_shard",
    };
    static const char *const failures[] = {"io", "timeout", "protocol", "tls", "no_memory"};
    if ((unsigned)status <= RANKD_CROSS_SHARD)
        return refusals[status];
    if (status >= RANKD_IO && status <= RANKD_NO_MEMORY)
        return failures[status - RANKD_IO];
    return status == RANKD_STOPPED ? "stopped" : "unknown";
}
