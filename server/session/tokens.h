/* Who may do what. Only digests of the tokens are kept. */
#ifndef SERVER_TOKENS_H
#define SERVER_TOKENS_H

#include <openssl/sha.h>
#include <stdint.h>

#include "proto/token_file.h"

enum access {
    ACCESS_NONE,
    ACCESS_READ,
    ACCESS_WRITE,
};

/* With no tokens, everyone may write. */
struct tokens {
    size_t count;
    struct {
        uint8_t digest[SHA256_DIGEST_LENGTH];
        enum access access;
    } known[TOKENS_MAX];
};

bool tokens_load(struct tokens *tokens, const char *path, char *error, size_t error_bytes);

/* Its time does not depend on which token matches, or on how nearly. */
enum access tokens_check(const struct tokens *tokens, const uint8_t *token, size_t size);

#endif
