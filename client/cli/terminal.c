#include "client/cli/terminal.h"

#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <time.h>
#include <unistd.h>

#include "client/formats/io/output.h"
#include "proto/descriptors.h"

#define FIRST_DRAW_NS 300000000
#define REDRAW_NS 100000000
#define CLEAR_LINE "\r\033[K"

static volatile sig_atomic_t bar_shown;
static const char *_Atomic doomed_path;

static ssize_t write_standard_output(void *unused, const char *bytes, size_t size)
{
    (void)unused;
    return (ssize_t)output_write_waiting(STDOUT_FILENO, bytes, size);
}

bool terminal_prepare(void)
{
    signal(SIGPIPE, SIG_DFL); /* A closed pipe ends us quietly, even if our parent ignored it. */
    FILE *waiting = fopencookie(NULL, "w", (cookie_io_functions_t){.write = write_standard_output});
    if (!waiting || !descriptors_hold_standard())
        return false;
    if (isatty(STDOUT_FILENO))
        setlinebuf(waiting);
    stdout = waiting; /* The C library's own stream drops what a non-blocking pipe does not take. */
    return true;
}

uint64_t now_ns(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint64_t)now.tv_sec * 1000000000 + (uint64_t)now.tv_nsec;
}

struct size_text size_text(uint64_t bytes)
{
    static const char *const units[] = {"B", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB"};
    struct size_text size;
    size_t unit = 0;
    while (bytes >> 10 * unit >= 1024)
        unit++;
    snprintf(size.text, sizeof size.text, "%.*f %s", unit > 0,
             (double)bytes / (double)(UINT64_C(1) << 10 * unit), units[unit]);
    return size;
}

struct date_text date_text(uint64_t ms)
{
    struct date_text date = {"never"};
    struct tm fields;
    if (ms > 0 && gmtime_r(&(time_t){(time_t)(ms / 1000)}, &fields))
        strftime(date.text, sizeof date.text, "%Y-%m-%dT%H:%M:%SZ", &fields);
    return date;
}

void progress_clear(void)
{
    if (bar_shown && write(STDERR_FILENO, CLEAR_LINE, sizeof CLEAR_LINE - 1) > 0)
        bar_shown = false;
}

void progress_show(const char *doing, uint64_t done, uint64_t total)
{
    static const char filled[] = "##############################";
    static uint64_t due_ns;
    const int width = sizeof filled - 1;
    if (due_ns == 0)
        due_ns = isatty(STDERR_FILENO) ? now_ns() + FIRST_DRAW_NS : UINT64_MAX;
    if (due_ns == UINT64_MAX || now_ns() < due_ns)
        return;
    due_ns = now_ns() + REDRAW_NS;
    bar_shown = true;
    double share = done < total ? (double)done / (double)total : 1;
    if (total)
        fprintf(stderr, CLEAR_LINE "%s [%-*.*s] %3.0f%%", doing, width, (int)(share * width),
                filled, 100 * share);
    else
        fprintf(stderr, CLEAR_LINE "%s %s", doing, size_text(done).text);
}

static void say(const char *format, va_list arguments)
{
    char text[2048];
    vsnprintf(text, sizeof text, format, arguments);
    for (char *at = text; *at; at++)
        if ((unsigned char)*at < ' ' || *at == 0x7f)
            *at = '?';
    progress_clear();
    fprintf(stderr, "rankctl: %s\n", text);
}

void complain(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    say(format, arguments);
    va_end(arguments);
}

void remark(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    if (isatty(STDERR_FILENO))
        say(format, arguments);
    va_end(arguments);
}

static void on_signal(int number)
{
    const char *path = doomed_path;
    if (path)
        unlink(path);
    progress_clear();
    raise(number); /* The default action is back by now. */
}

void remove_on_signal(const char *path)
{
    static const int numbers[] = {SIGINT, SIGTERM, SIGHUP};
    doomed_path = path;
    for (size_t i = 0; i < sizeof numbers / sizeof *numbers; i++) {
        struct sigaction action;
        if (sigaction(numbers[i], NULL, &action) == 0 && action.sa_handler != SIG_IGN)
            sigaction(numbers[i],
                      &(struct sigaction){.sa_handler = on_signal, .sa_flags = (int)SA_RESETHAND},
                      NULL);
    }
}
