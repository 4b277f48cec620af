/* What went wrong with a file. Calls that fail return false, and the first cause is kept. */
#ifndef FORMATS_PROBLEM_H
#define FORMATS_PROBLEM_H

#include <stdbool.h>
#include <stddef.h>

struct problem {
    char text[640];                                /* Empty until something fails. */
    void (*warn)(void *context, const char *text); /* May be NULL. */
    void *context;
};

__attribute__((format(printf, 2, 3))) void problem_set(struct problem *problem, const char *format,
                                                       ...);
__attribute__((format(printf, 2, 3))) void problem_warn(const struct problem *problem,
                                                        const char *format, ...);

/* Adds to the text of a problem that is set. */
void problem_add(struct problem *problem, const char *text);

/* Sets the problem and yields false. A macro, so that analysers see the result. */
#define PROBLEM(problem, ...) (problem_set(problem, __VA_ARGS__), false)

/* Whether nothing has failed yet. */
static inline bool problem_is_unset(const struct problem *problem)
{
    return problem->text[0] == '\0';
}

/* The start of some bytes from a file, fit to be shown. */
struct excerpt {
    char text[48];
};

struct excerpt excerpt_of(const void *bytes, size_t size);

#endif
