/* A file of tokens, one a line: "rw TOKEN", "ro TOKEN", or a bare TOKEN that may write. Blank lines
 * and those that start with # are skipped. The daemon takes all, and a client the first. */
#ifndef PROTO_TOKEN_FILE_H
#define PROTO_TOKEN_FILE_H

#include <stdbool.h>
#include <stddef.h>

enum {
    TOKEN_BYTES_MAX = 512,
    TOKENS_MAX = 256,
};

struct token {
    bool may_write;
    char text[TOKEN_BYTES_MAX + 1];
};

/* Calls `take` for each token. On failure, `error` has the cause, and never a token. */
bool token_file_read(const char *path, void (*take)(void *context, const struct token *token),
                     void *context, char *error, size_t error_bytes);

#endif
