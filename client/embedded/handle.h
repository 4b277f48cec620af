/* What a rankd_store is, and how its calls become commands and get their results. */
#ifndef CLIENT_EMBEDDED_HANDLE_H
#define CLIENT_EMBEDDED_HANDLE_H

#include "client/embedded/core.h"

/* It never changes, which makes it safe for threads. Each is one of a pair in one allocation, of
 * which the second takes vectors as sets. */
struct rankd_store {
    struct core *core;
    struct moment *moment; /* For a snapshot, */
    uint64_t now_ms;       /* with its date. */
    uint32_t timeout_ms;
    bool may_write;
    bool as_set;
};

static inline struct bytes handle_bytes(const char *text)
{
    return bytes_of_text(text ? text : "");
}

static inline rankd_summary handle_summary(struct summary summary)
{
    return (rankd_summary){summary.length, summary.ones};
}

/* When a call that starts now must give up. */
static inline uint64_t handle_deadline_ns(uint32_t timeout_ms)
{
    return timeout_ms ? clock_now_ns() + timeout_ms * MILLISECOND_NS : CLOCK_NEVER;
}

rankd_status handle_check_usable(const rankd_store *store);
rankd_status handle_check_may_write(const rankd_store *store);

/* Gives each result of a read to `take`, if there is one, until a download has no more. `answers`
 * is for a query. */
rankd_status handle_read(const rankd_store *store, struct command *command, uint64_t *answers,
                         bool (*take)(void *context, const struct result *result), void *context);

/* Returns once the write is on disk or has failed. */
rankd_status handle_write(const rankd_store *store, const struct command *command,
                          struct result *result);

/* For a write whose result is a summary, which may be NULL. */
rankd_status handle_write_summary(const rankd_store *store, const struct command *command,
                                  rankd_summary *summary);

#endif
