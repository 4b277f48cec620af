/* Who may do what. Only digests of the tokens are kept. Any thread may use them. */
#ifndef SERVER_SESSION_TOKENS_H
#define SERVER_SESSION_TOKENS_H

#include <openssl/sha.h>
#include <pthread.h>
#include <stdatomic.h>

#include "proto/token_file.h"
#include "storage/store.h"

enum access {
    ACCESS_NONE,
    ACCESS_READ,
    ACCESS_WRITE,
};

struct token_list {
    size_t count;
    struct {
        uint8_t digest[SHA256_DIGEST_LENGTH];
        enum access access;
    } known[TOKENS_MAX];
};

/* Starts as {.lock = PTHREAD_MUTEX_INITIALIZER}. Until a file is loaded, everyone may write. */
struct tokens {
    pthread_mutex_t lock;
    atomic_uint loads;
    struct token_list list;
};

/* What one client has shown, and what that allows. */
struct grant {
    enum access access;
    unsigned loads; /* Of the tokens, when it was last checked. */
    uint8_t digest[SHA256_DIGEST_LENGTH];
};

/* Replaces the tokens. After a failure they are as they were. */
bool tokens_load(struct tokens *tokens, const char *path, struct fault *fault);

/* For a client that has shown no token yet. */
struct grant tokens_first_grant(const struct tokens *tokens);

/* Its time does not depend on which token matches, or on how nearly. */
struct grant tokens_check(struct tokens *tokens, struct bytes token);

/* Holds a grant against tokens that were loaded since. False if it now allows less. */
bool tokens_check_again(struct tokens *tokens, struct grant *grant);

#endif
