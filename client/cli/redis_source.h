/* A Redis server that is read from. These say why they fail. */
#ifndef CLIENT_CLI_REDIS_SOURCE_H
#define CLIENT_CLI_REDIS_SOURCE_H

#include <hiredis/hiredis.h>

#include "client/cli/call.h"

struct redis_source {
    redisContext *context;
    unsigned database;
    char shown[300]; /* Its address, without the password. */
};

/* Takes redis://[[USER]:PASSWORD@]HOST[:PORT][/DATABASE] or unix://PATH. Without a password there,
 * it is $REDISCLI_AUTH if that is set. The caller frees the context in any case. */
enum outcome redis_connect(struct redis_source *source, const char *url, double timeout_seconds);

/* Takes the next reply, which the caller frees. NULL unless it has that type. */
redisReply *redis_receive(struct redis_source *source, int type);

/* How the command ends after such a failure. */
enum outcome redis_failure(const struct redis_source *source);

#endif
