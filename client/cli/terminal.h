/* rankctl's standard streams, and what it says to a person on standard error. */
#ifndef CLI_TERMINAL_H
#define CLI_TERMINAL_H

#include <stdbool.h>
#include <stdint.h>

/* Makes the standard streams safe to use, whatever state they were inherited in. */
bool terminal_prepare(void);

/* One line that starts with "rankctl: ". It takes a progress bar away first. */
__attribute__((format(printf, 1, 2))) void complain(const char *format, ...);

/* The same, but only on a terminal: good news that a script has no use for. */
__attribute__((format(printf, 1, 2))) void remark(const char *format, ...);

/* Draws a bar on a terminal, once the work has taken a moment. `total` is 0 if it is not known. */
void progress_show(const char *doing, uint64_t done, uint64_t total);
void progress_clear(void);

/* Has SIGINT, SIGTERM and SIGHUP take the bar away and remove the file at `path`, which may be
 * NULL, before they end the program. The path is borrowed until the next call. */
void remove_on_signal(const char *path);

uint64_t now_ns(void);

/* A size for people, such as "1.5 MiB". */
struct size_text {
    char text[24];
};

struct size_text size_text(uint64_t bytes);

/* A time in milliseconds since 1970 as UTC, such as "2026-12-20T09:30:00Z". 0 is "never". */
struct date_text {
    char text[32];
};

struct date_text date_text(uint64_t ms);

#endif
