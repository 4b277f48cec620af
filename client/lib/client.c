/* A client's life, its settings and its errors. */
#include "client/lib/client.h"

#include <openssl/asn1.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

const char *rankd_version(void)
{
    return RANKD_VERSION_TEXT;
}

const char *rankd_status_name(rankd_status status)
{
    static const char *const refusals[] = {
        "ok",   "invalid", "not_found", "exists", "range",  "conflict",    "limit",
        "full", "damaged", "system",    "auth",   "denied", "unsupported", "malformed",
    };
    static const char *const failures[] = {"io", "timeout", "protocol", "tls", "no_memory"};
    if ((unsigned)status <= RANKD_MALFORMED)
        return refusals[status];
    if (status >= RANKD_IO && status <= RANKD_NO_MEMORY)
        return failures[status - RANKD_IO];
    return status == RANKD_STOPPED ? "stopped" : "unknown";
}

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
}

void rankd_client_free(rankd_client *client)
{
    if (!client)
        return;
    client_disconnect(client);
    decoder_clear(&client->decoder);
    if (client->tls)
        SSL_CTX_free(client->tls);
    free(client->upload);
    explicit_bzero(client->token, sizeof client->token);
    free(client);
}

void client_copy_text(char *target, size_t target_bytes, const void *text, size_t size)
{
    const unsigned char *source = text;
    size = size < target_bytes ? size : target_bytes - 1;
    for (size_t at = 0; at < size;) {
        unsigned long code;
        int length = UTF8_getc(source + at, (int)(size - at), &code);
        bool printable =
            length > 0 && code >= ' ' && (code < 0x7f || code >= 0xa0) && code <= 0x10ffff;
        if (printable)
            memcpy(target + at, source + at, (size_t)length);
        else
            target[at] = '?';
        at += printable ? (size_t)length : 1;
    }
    target[size] = '\0';
}

void client_set_error(rankd_client *client, rankd_status status, const char *format, ...)
{
    char text[sizeof client->error];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    client_copy_text(client->error, sizeof client->error, text, strlen(text));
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
    return client->channel.fd;
}

void rankd_client_set_timeouts(rankd_client *client, uint32_t ms, uint32_t long_ms)
{
    client->timeout_ms = ms;
    client->long_timeout_ms = long_ms;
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
    SSL_CTX_set_verify(tls, SSL_VERIFY_PEER, NULL);
    /* Any certificate that is trusted ends a chain, as in the Python package. */
    X509_VERIFY_PARAM_set_flags(SSL_CTX_get0_param(tls), X509_V_FLAG_PARTIAL_CHAIN);
    if (ca_file ? SSL_CTX_load_verify_locations(tls, ca_file, NULL)
                : SSL_CTX_set_default_verify_paths(tls))
        return RANKD_OK;
    return CLIENT_FAIL(client, RANKD_INVALID, "cannot read certificates from %s: %s",
                       ca_file ? ca_file : "the system", channel_tls_failure());
}
