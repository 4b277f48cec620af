#include "server/log.h"

#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#define TEXT_BYTES_MAX 1024

static const char *const names[] = {"error", "warn", "info", "debug", "info"};
static enum log_level shown = LEVEL_INFO;

bool log_set_level(const char *name)
{
    for (enum log_level level = LEVEL_ERROR; level <= LEVEL_DEBUG; level++) {
        if (strcmp(name, names[level]) == 0) {
            shown = level;
            return true;
        }
    }
    return false;
}

/* Puts a number of so many digits, and a mark after it. Returns the end. */
static char *put_number(char *at, uint64_t number, size_t digits, char mark)
{
    for (size_t i = digits; i-- > 0; number /= 10)
        at[i] = (char)('0' + number % 10);
    at[digits] = mark;
    return at + digits + 1;
}

static uint64_t days_of_month(uint64_t year, uint64_t month)
{
    static const uint8_t days[] = {31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31};
    bool leap_year = year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);
    return days[month - 1] + (month == 2 && leap_year ? 1U : 0U);
}

/* gmtime_r takes a lock, so a signal handler cannot use it. */
static char *put_time(char *at)
{
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    uint64_t seconds = (uint64_t)now.tv_sec % 86400;
    uint64_t day = (uint64_t)now.tv_sec / 86400;
    uint64_t year = 1970;
    uint64_t month = 1;
    while (day >= days_of_month(year, month)) {
        day -= days_of_month(year, month);
        if (++month > 12) {
            month = 1;
            year++;
        }
    }
    at = put_number(at, year, 4, '-');
    at = put_number(at, month, 2, '-');
    at = put_number(at, 1 + day, 2, 'T');
    at = put_number(at, seconds / 3600, 2, ':');
    at = put_number(at, seconds / 60 % 60, 2, ':');
    at = put_number(at, seconds % 60, 2, '.');
    return put_number(at, (uint64_t)now.tv_nsec / 1000000, 3, 'Z');
}

/* In one write, so that the lines of several threads do not mix. */
static void write_line(enum log_level level, const char *text)
{
    char line[TEXT_BYTES_MAX + 64];
    char *at = stpcpy(stpcpy(stpcpy(put_time(line), " "), names[level]), " ");
    for (size_t i = 0; i < TEXT_BYTES_MAX && text[i]; i++)
        *at++ = (char)((unsigned char)text[i] < ' ' || text[i] == 0x7f ? '?' : text[i]);
    *at++ = '\n';
    ssize_t written = write(STDERR_FILENO, line, (size_t)(at - line));
    (void)written; /* There is nowhere to tell of a failure. */
}

void log_line(enum log_level level, const char *format, ...)
{
    if (level > shown && level != LEVEL_ALWAYS)
        return;
    char text[TEXT_BYTES_MAX];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    write_line(level, text);
}

void log_in_signal_handler(const char *text)
{
    write_line(LEVEL_ERROR, text);
}
