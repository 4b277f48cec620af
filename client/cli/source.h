/* A file, or standard input, that a command reads. */
#ifndef CLI_SOURCE_H
#define CLI_SOURCE_H

#include "client/cli/call.h"

struct source {
    int fd;
    const char *shown; /* Its name for messages. */
    struct read_options options;
    struct problem problem;
    struct input *input; /* For a function of import.h, which closes it. */
};

/* Reads the options that say how to read a file, and says why if they are wrong. */
bool source_parse(struct source *source, const struct arguments *arguments, const char *path);

/* Says why if it fails. */
bool source_open(struct source *source);

/* Takes the input, which the caller then closes. */
struct input *source_take(struct source *source);

/* Says what the problem is. */
enum outcome source_fail(const struct source *source);

void source_close(struct source *source);

#endif
