/* A new client, its settings and its errors. call.c frees it, since that knows all its parts. */
#include "client/lib/client.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

rankd_client *rankd_client_new(void)
{
    rankd_client *client = calloc(1, sizeof *client);
    if (!client)
        return NULL;
    client->channel.fd = -1;
    client->timeout_ms = 30000;
    client->long_timeout_ms = 600000;
    client->decoder = (struct decoder){.spare = client->spare, .spare_bytes = sizeof client->spare};
    return client;
}

void client_reset_on_close(rankd_client *client, bool resets)
{
    const struct linger linger = {.l_onoff = resets, .l_linger = 0};
    setsockopt(client->channel.fd, SOL_SOCKET, SO_LINGER, &linger, sizeof linger);
}

void client_disconnect(rankd_client *client)
{
    /* After a fork, the other process may go on using the connection. */
    if (rankd_client_connected(client) && client->sent == client->received &&
        client->owner == getpid()) {
        client_reset_on_close(client, false);
        channel_end_writing(&client->channel);
    }
    channel_close(&client->channel);
    buffer_free(&client->in);
    buffer_free(&client->out);
    client->sent = client->received = 0;
    client->still_runs = NULL;
    client->went_silent = false;
}

void client_set_error(rankd_client *client, rankd_status status, const char *format, ...)
{
    char text[sizeof client->error];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    text_copy(client->error, sizeof client->error, text, strlen(text));
    if (status >= RANKD_IO && status <= RANKD_NO_MEMORY)
        client_disconnect(client);
}

const char *rankd_client_error(const rankd_client *client)
{
    return client->error;
}

bool rankd_client_connected(const rankd_client *client)
{
    return client->channel.fd >= 0;
}

int rankd_client_socket(const rankd_client *client)
{
    ((rankd_client *)client)->keeps_line = true; /* It is never constant itself. */
    return client->channel.fd;
}

void rankd_client_set_timeouts(rankd_client *client, uint32_t ms, uint32_t long_ms)
{
    client->timeout_ms = ms;
    client->long_timeout_ms = long_ms;
}

void rankd_client_treat_as_sets(rankd_client *client, bool as_set)
{
    client->as_set = as_set;
}

void rankd_client_read_stale(rankd_client *client, bool stale)
{
    client->reads_stale = stale;
}

rankd_status rankd_client_set_token(rankd_client *client, const char *token)
{
    if (token && strlen(token) > TOKEN_BYTES_MAX)
        return CLIENT_FAIL(client, RANKD_INVALID, "a token has at most %d bytes", TOKEN_BYTES_MAX);
    snprintf(client->token, sizeof client->token, "%s", token ? token : "");
    return RANKD_OK;
}

static void take_first(void *context, const struct token *token)
{
    rankd_client *client = context;
    if (client->token[0] == '\0')
        rankd_client_set_token(client, token->text);
}

rankd_status rankd_client_set_token_file(rankd_client *client, const char *path)
{
    char error[512];
    client->token[0] = '\0';
    if (token_file_read(path, take_first, client, error, sizeof error))
        return RANKD_OK;
    client->token[0] = '\0';
    return CLIENT_FAIL(client, RANKD_INVALID, "cannot read a token from %s", error);
}

rankd_status rankd_client_set_tls(rankd_client *client, const char *ca_file)
{
    SSL_CTX *tls = channel_new_context(false);
    if (!tls)
        return client_no_memory(client);
    /* The context stays even if it trusts nobody, so that a failure here never means plain text. */
    if (client->tls)
        SSL_CTX_free(client->tls);
    client->tls = tls;
    if (channel_trust(tls, ca_file))
        return RANKD_OK;
    return CLIENT_FAIL(client, RANKD_INVALID, "cannot read certificates from %s: %s",
                       ca_file ? ca_file : "the system", channel_tls_failure());
}
