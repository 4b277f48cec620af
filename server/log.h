/* One line for each event on standard error: the time, the level and the text. */
#ifndef SERVER_LOG_H
#define SERVER_LOG_H

#include <stdbool.h>

enum log_level {
    LEVEL_ERROR,
    LEVEL_WARN,
    LEVEL_INFO,
    LEVEL_DEBUG,
    LEVEL_ALWAYS, /* Shown as info at every setting, since programs wait for it. */
};

/* False if there is no level of that name. Call it before other threads start. */
bool log_set_level(const char *name);

/* Control characters in the text come out as question marks. */
__attribute__((format(printf, 2, 3))) void log_line(enum log_level level, const char *format, ...);

/* Logs an error with only the calls that a signal handler may make. */
void log_in_signal_handler(const char *text);

#endif
