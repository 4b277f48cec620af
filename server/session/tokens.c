#include "server/session/tokens.h"

#include <openssl/crypto.h>

static void add(void *context, const struct token *token)
{
    struct token_list *list = context;
    bool hashed =
        SHA256((const uint8_t *)token->text, strlen(token->text), list->known[list->count].digest);
    enum access access = token->may_write ? ACCESS_WRITE : ACCESS_READ;
    list->known[list->count++].access = hashed ? access : ACCESS_NONE;
}

bool tokens_load(struct tokens *tokens, const char *path, struct fault *fault)
{
    struct token_list list = {0};
    char cause[sizeof fault->text];
    if (!token_file_read(path, add, &list, cause, sizeof cause))
        return FAIL(fault, FAULT_INVALID, "cannot read tokens from %s", cause);
    pthread_mutex_lock(&tokens->lock);
    tokens->list = list;
    tokens->loads++;
    pthread_mutex_unlock(&tokens->lock);
    return true;
}

struct grant tokens_first_grant(const struct tokens *tokens)
{
    unsigned loads = tokens->loads;
    return (struct grant){.access = loads == 0 ? ACCESS_WRITE : ACCESS_NONE, .loads = loads};
}

static void look_up(struct tokens *tokens, struct grant *grant)
{
    unsigned granted = 0;
    pthread_mutex_lock(&tokens->lock);
    grant->loads = tokens->loads;
    for (size_t i = 0; i < tokens->list.count; i++) {
        unsigned matches =
            CRYPTO_memcmp(grant->digest, tokens->list.known[i].digest, sizeof grant->digest) == 0;
        granted |= matches << tokens->list.known[i].access;
    }
    pthread_mutex_unlock(&tokens->lock);
    if (granted & 1U << ACCESS_WRITE)
        grant->access = ACCESS_WRITE;
    else
        grant->access = granted & 1U << ACCESS_READ ? ACCESS_READ : ACCESS_NONE;
}

struct grant tokens_check(struct tokens *tokens, struct bytes token)
{
    struct grant grant = tokens_first_grant(tokens);
    if (grant.access == ACCESS_NONE && token.size > 0 &&
        SHA256(token.data, token.size, grant.digest))
        look_up(tokens, &grant);
    return grant;
}

bool tokens_check_again(struct tokens *tokens, struct grant *grant)
{
    enum access before = grant->access;
    if (before != ACCESS_NONE && grant->loads != tokens->loads)
        look_up(tokens, grant);
    return grant->access >= before;
}
