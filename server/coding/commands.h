/* The bytes of commands: in a log, and on their way from one node to another. */
#ifndef SERVER_CODING_COMMANDS_H
#define SERVER_CODING_COMMANDS_H

#include "server/coding/coder.h"

/* Of the log's format, as far as this program knows it. A later version only adds to it. */
#define LOG_VERSION 1

/* The language of all scripts in the log. */
struct log_scripts {
    const struct script_language *language;
    const void *context;
};

/* The first version that has commands of this kind, or 0 if none has. */
uint32_t log_version_of(enum command_kind kind);

/* A command that is read must be all zeros so far. */
void code_logged_command(struct coder *coder, struct command *command,
                         const struct log_scripts *scripts);
void code_forwarded_command(struct coder *coder, struct command *command,
                            const struct log_scripts *scripts);

#endif
