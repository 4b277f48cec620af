/* A node that has not answered a greeting is tried last for a time, its *silence*. Each is twice
 * as long as the one before. They start short, since meanwhile another node's refusal stands. */
#ifndef CLIENT_LIB_SILENCE_H
#define CLIENT_LIB_SILENCE_H

#include <stdbool.h>
#include <stdint.h>

enum {
    SILENCE_MS_MIN = 5000,
    SILENCE_MS_MAX = 30000,
};

/* It is {0} at first, and whenever the node has answered. */
struct silence {
    uint64_t span_ms, until_ms;
};

static inline bool silence_holds(const struct silence *silence, uint64_t now_ms)
{
    return now_ms < silence->until_ms;
}

/* One stall can fail several greetings, so those during a silence do not count. */
static inline void silence_note_timeout(struct silence *silence, uint64_t now_ms)
{
    if (silence_holds(silence, now_ms))
        return;
    silence->span_ms = silence->span_ms == 0 ? SILENCE_MS_MIN : 2 * silence->span_ms;
    if (silence->span_ms > SILENCE_MS_MAX)
        silence->span_ms = SILENCE_MS_MAX;
    silence->until_ms = now_ms + silence->span_ms;
}

#endif
