#include "server/session/tokens.h"

#include <openssl/crypto.h>
#include <string.h>

static void add(void *context, const struct token *token)
{
    struct tokens *tokens = context;
    bool hashed = SHA256((const uint8_t *)token->text, strlen(token->text),
                         tokens->known[tokens->count].digest);
    enum access access = token->may_write ? ACCESS_WRITE : ACCESS_READ;
    tokens->known[tokens->count++].access = hashed ? access : ACCESS_NONE;
}

bool tokens_load(struct tokens *tokens, const char *path, char *error, size_t error_bytes)
{
    return token_file_read(path, add, tokens, error, error_bytes);
}

enum access tokens_check(const struct tokens *tokens, const uint8_t *token, size_t size)
{
    if (tokens->count == 0)
        return ACCESS_WRITE;
    uint8_t digest[SHA256_DIGEST_LENGTH];
    if (size == 0 || !SHA256(token, size, digest))
        return ACCESS_NONE;
    unsigned granted = 0;
    for (size_t i = 0; i < tokens->count; i++) {
        unsigned matches = CRYPTO_memcmp(digest, tokens->known[i].digest, sizeof digest) == 0;
        granted |= matches << tokens->known[i].access;
    }
    if (granted & 1U << ACCESS_WRITE)
        return ACCESS_WRITE;
    return granted & 1U << ACCESS_READ ? ACCESS_READ : ACCESS_NONE;
}
