#include "client/formats/io/problem.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

void problem_set(struct problem *problem, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    if (problem_is_unset(problem))
        vsnprintf(problem->text, sizeof problem->text, format, arguments);
    va_end(arguments);
}

void problem_add(struct problem *problem, const char *text)
{
    size_t used = strlen(problem->text);
    snprintf(problem->text + used, sizeof problem->text - used, "%s", text);
}

void problem_warn(const struct problem *problem, const char *format, ...)
{
    char text[sizeof problem->text];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    if (problem->warn)
        problem->warn(problem->context, text);
}

struct excerpt excerpt_of(const void *bytes, size_t size)
{
    struct excerpt excerpt = {""};
    const unsigned char *source = bytes;
    size_t room = sizeof excerpt.text - sizeof "...";
    for (size_t i = 0; i < size && i < room; i++) {
        bool printable = source[i] >= ' ' && source[i] <= '~';
        char stand_in = source[i] == '\t' ? ' ' : '?';
        excerpt.text[i] = (char)(printable ? source[i] : stand_in);
    }
    if (size > room)
        memcpy(excerpt.text + room, "...", sizeof "...");
    return excerpt;
}
