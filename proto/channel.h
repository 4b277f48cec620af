/* A socket that does not block, with or without TLS. Writing to it never raises SIGPIPE. */
#ifndef PROTO_CHANNEL_H
#define PROTO_CHANNEL_H

#include <openssl/ssl.h>
#include <stdbool.h>

enum channel_status {
    CHANNEL_OK,
    CHANNEL_WANTS_READ,  /* Call again when the socket is readable, */
    CHANNEL_WANTS_WRITE, /* or writable. */
    CHANNEL_ENDED,
    CHANNEL_FAILED,
};

/* With TLS it must stay at one address. */
struct channel {
    int fd;
    SSL *tls;
    const char *failure; /* Why it failed; a static text. */
};

/* For either side: TLS 1.2 or later, unless the system asks for more. NULL without memory. */
SSL_CTX *channel_new_context(bool server);

/* Has a client's context trust the certificates of a file, or with NULL, the system's. */
bool channel_trust(SSL_CTX *context, const char *ca_file);

/* The reason for the oldest OpenSSL error of this thread, which it then clears. */
const char *channel_tls_failure(void);

/* Turns off the delay of small writes, and has a vanished peer noticed in the end. */
void channel_tune(const struct channel *channel);

bool channel_is_unix(const struct channel *channel);

bool channel_start_tls(struct channel *channel, SSL_CTX *context, bool server);

/* For a client, before the handshake: the certificate must be for this name or address. False
 * without memory. */
bool channel_expect_host(struct channel *channel, const char *host);
enum channel_status channel_handshake(struct channel *channel);

/* With TLS, ask for 16 KiB or more, so that no decrypted bytes stay behind. */
enum channel_status channel_read(struct channel *channel, void *bytes, size_t size, size_t *moved);
enum channel_status channel_write(struct channel *channel, const void *bytes, size_t size,
                                  size_t *moved);

/* Tells the peer that nothing more comes: with TLS, by its close_notify if there is room for it. */
void channel_end_writing(struct channel *channel);

void channel_close(struct channel *channel);

#endif
