#include "client/cli/redis_source.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "proto/address.h"
#include "proto/redis_names.h"
#include "proto/text.h"

#define PORT_DEFAULT 6379

/* Its texts are parts of `text`. */
struct url {
    char text[2048];
    const char *user, *password, *socket_path;
    struct address address;
    int port;
    unsigned database;
};

static char *after_prefix(char *text, const char *prefix)
{
    return strncmp(text, prefix, strlen(prefix)) == 0 ? text + strlen(prefix) : NULL;
}

/* Replaces each %XX with its byte. */
static const char *decoded(char *text)
{
    char *target = text;
    for (const char *at = text; *at; at++) {
        bool is_escape =
            at[0] == '%' && isxdigit((unsigned char)at[1]) && isxdigit((unsigned char)at[2]);
        *target++ = (char)(is_escape ? strtol((char[]){at[1], at[2], '\0'}, NULL, 16) : *at);
        at += is_escape ? 2 : 0;
    }
    *target = '\0';
    return text;
}

/* Takes [[USER]:PASSWORD@], and returns what follows. */
static char *parse_credentials(char *text, struct url *url)
{
    char *end = strrchr(text, '@');
    if (!end)
        return text;
    *end = '\0';
    char *colon = strchr(text, ':');
    url->password = decoded(colon ? colon + 1 : text);
    if (colon && colon > text) {
        *colon = '\0';
        url->user = decoded(text);
    }
    return end + 1;
}

static bool parse_url(const char *given, struct url *url)
{
    uint64_t database = 0;
    if ((size_t)snprintf(url->text, sizeof url->text, "%s", given) >= sizeof url->text)
        return false;
    if ((url->socket_path = after_prefix(url->text, "unix://")))
        return *url->socket_path != '\0';
    char *host = after_prefix(url->text, "redis://");
    if (!host)
        return false;
    host = parse_credentials(host, url);
    char *slash = strchr(host, '/');
    if (slash)
        *slash++ = '\0';
    const char *colon = strrchr(host, ':');
    if (!address_parse(host, &url->address) ||
        (slash && *slash && (!parse_integer(slash, &database) || database >= REDIS_DATABASES)))
        return false;
    url->port = colon && !strchr(colon, ']') ? (int)strtol(colon + 1, NULL, 10) : PORT_DEFAULT;
    url->database = (unsigned)database;
    return true;
}

redisReply *redis_receive(struct redis_source *source, int type)
{
    redisReply *reply = NULL;
    char text[256];
    if (redisGetReply(source->context, (void **)&reply) != REDIS_OK || !reply) {
        complain("lost the connection to %s: %s", source->shown, source->context->errstr);
        return NULL;
    }
    if (reply->type == type)
        return reply;
    if (reply->type == REDIS_REPLY_ERROR) {
        text_copy(text, sizeof text, reply->str, reply->len);
        complain("%s says: %s", source->shown, text);
    } else {
        complain("%s does not answer as Redis does", source->shown);
    }
    freeReplyObject(reply);
    return NULL;
}

enum outcome redis_failure(const struct redis_source *source)
{
    return source->context->err ? OUTCOME_UNREACHED : OUTCOME_FAILED;
}

static bool confirms(struct redis_source *source)
{
    redisReply *reply = redis_receive(source, REDIS_REPLY_STATUS);
    bool is_confirmed = reply != NULL;
    freeReplyObject(reply);
    return is_confirmed;
}

static bool greet(struct redis_source *source, const struct url *url)
{
    const char *password = url->password ? url->password : getenv("REDISCLI_AUTH");
    bool has_password = password && *password;
    if (has_password && url->user)
        redisAppendCommand(source->context, "AUTH %s %s", url->user, password);
    else if (has_password)
        redisAppendCommand(source->context, "AUTH %s", password);
    if (has_password && !confirms(source))
        return false;
    if (url->database == 0)
        return true;
    redisAppendCommand(source->context, "SELECT %u", url->database);
    return confirms(source);
}

enum outcome redis_connect(struct redis_source *source, const char *given, double timeout_seconds)
{
    struct url url = {0};
    if (!parse_url(given, &url)) {
        complain(
            "the URL is redis://[[USER]:PASSWORD@]HOST[:PORT][/DATABASE] or unix://PATH, with a "
            "database from 0 to %d%s",
            REDIS_DATABASES - 1,
            strncmp(given, "rediss:", 7) == 0 ? "; for TLS, go through a tunnel" : "");
        return OUTCOME_USAGE;
    }
    long microseconds = (long)(1e6 * timeout_seconds);
    struct timeval timeout = {microseconds / 1000000, microseconds % 1000000};
    if (url.socket_path)
        snprintf(source->shown, sizeof source->shown, "Redis at %.256s", url.socket_path);
    else
        snprintf(source->shown, sizeof source->shown, "Redis at %s:%d", url.address.host, url.port);
    source->database = url.database;
    source->context = url.socket_path
                          ? redisConnectUnixWithTimeout(url.socket_path, timeout)
                          : redisConnectWithTimeout(url.address.host, url.port, timeout);
    if (!source->context || source->context->err ||
        redisSetTimeout(source->context, timeout) != REDIS_OK) {
        complain("cannot reach %s: %s", source->shown,
                 source->context ? source->context->errstr : "out of memory");
        return OUTCOME_UNREACHED;
    }
    return greet(source, &url) ? OUTCOME_DONE : redis_failure(source);
}
