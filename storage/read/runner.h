/* Takes a script (base/script.h) from one command to the next, and runs those that read. */
#ifndef STORAGE_READ_RUNNER_H
#define STORAGE_READ_RUNNER_H

#include "storage/base/work.h"
#include "storage/view/reader.h"

struct runner {
    const struct command *script;
    struct budget *budget;
    size_t held_bytes;       /* Its share of that. */
    void *state;             /* The language's, until it has ended. */
    struct command *command; /* The one at hand, or NULL after the last. */
    struct read read;        /* Its `command` is NULL between reads. */
    struct download *download;
};

/* Gets the first command. *runner is set even if that fails. */
bool runner_new(const struct command *script, struct budget *budget, struct runner **runner,
                struct fault *fault);

/* Takes NULL too. */
void runner_free(struct runner *runner);

/* Gives the language what has come of the command at hand, and gets the next. */
bool runner_go_on(struct runner *runner, const struct result *result, const struct fault *outcome,
                  struct fault *fault);

/* Does a step of the command at hand, which reads, and goes on if that was its last. Otherwise it
 * gives FAULT_PAUSED, and needs the same snapshot again. */
bool runner_read(struct runner *runner, struct reader *reader, struct snapshot *snapshot,
                 struct pace pace, struct fault *fault);

size_t runner_wanted_bytes(const struct runner *runner);
uint64_t runner_cost_bytes(const struct runner *runner);

/* After the last command: gives the script's result, and in *memory what that borrows. */
void runner_finish(struct runner *runner, struct result *result, void **memory);

#endif
