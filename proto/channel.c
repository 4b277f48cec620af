#include "proto/channel.h"

#include <errno.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <openssl/err.h>
#include <openssl/x509v3.h>
#include <pthread.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

static enum channel_status socket_status(struct channel *channel, ssize_t result,
                                         enum channel_status wait, size_t *moved)
{
    *moved = result > 0 ? (size_t)result : 0;
    if (result >= 0)
        return result ? CHANNEL_OK : CHANNEL_ENDED;
    if (errno == EAGAIN || errno == EINTR)
        return wait;
    channel->failure = strerror(errno);
    return CHANNEL_FAILED;
}

static enum channel_status socket_read(struct channel *channel, void *bytes, size_t size,
                                       size_t *moved)
{
    return socket_status(channel, recv(channel->fd, bytes, size, 0), CHANNEL_WANTS_READ, moved);
}

static enum channel_status socket_write(struct channel *channel, const void *bytes, size_t size,
                                        size_t *moved)
{
    return socket_status(channel, send(channel->fd, bytes, size, MSG_NOSIGNAL), CHANNEL_WANTS_WRITE,
                         moved);
}

/* OpenSSL's own socket BIO writes without MSG_NOSIGNAL, so TLS goes through this one. */
static int bio_result(BIO *bio, enum channel_status status)
{
    BIO_clear_retry_flags(bio);
    if (status == CHANNEL_WANTS_READ)
        BIO_set_retry_read(bio);
    if (status == CHANNEL_WANTS_WRITE)
        BIO_set_retry_write(bio);
    return status == CHANNEL_OK;
}

static int bio_read(BIO *bio, char *bytes, size_t size, size_t *moved)
{
    return bio_result(bio, socket_read(BIO_get_data(bio), bytes, size, moved));
}

static int bio_write(BIO *bio, const char *bytes, size_t size, size_t *moved)
{
    return bio_result(bio, socket_write(BIO_get_data(bio), bytes, size, moved));
}

static long bio_control(BIO *bio, int command, long number, void *pointer)
{
    (void)bio, (void)number, (void)pointer;
    return command == BIO_CTRL_FLUSH;
}

static BIO_METHOD *bio_method;

static void make_bio_method(void)
{
    bio_method = BIO_meth_new(BIO_TYPE_SOURCE_SINK, "rankd channel");
    if (!bio_method)
        return;
    BIO_meth_set_read_ex(bio_method, bio_read);
    BIO_meth_set_write_ex(bio_method, bio_write);
    BIO_meth_set_ctrl(bio_method, bio_control);
}

SSL_CTX *channel_new_context(bool server)
{
    SSL_CTX *context = SSL_CTX_new(server ? TLS_server_method() : TLS_client_method());
    if (!context)
        return NULL;
    if (SSL_CTX_get_min_proto_version(context) < TLS1_2_VERSION)
        SSL_CTX_set_min_proto_version(context, TLS1_2_VERSION);
    SSL_CTX_set_options(context, SSL_OP_NO_RENEGOTIATION | SSL_OP_NO_TICKET);
    SSL_CTX_set_num_tickets(context, 0);
    SSL_CTX_set_session_cache_mode(context, SSL_SESS_CACHE_OFF);
    SSL_CTX_set_mode(context, SSL_MODE_ENABLE_PARTIAL_WRITE | SSL_MODE_ACCEPT_MOVING_WRITE_BUFFER |
                                  SSL_MODE_RELEASE_BUFFERS);
    return context;
}

bool channel_trust(SSL_CTX *context, const char *ca_file)
{
    SSL_CTX_set_verify(context, SSL_VERIFY_PEER, NULL);
    /* Any certificate that is trusted ends a chain, as in the Python package. */
    X509_VERIFY_PARAM_set_flags(SSL_CTX_get0_param(context), X509_V_FLAG_PARTIAL_CHAIN);
    return ca_file ? SSL_CTX_load_verify_locations(context, ca_file, NULL)
                   : SSL_CTX_set_default_verify_paths(context);
}

const char *channel_tls_failure(void)
{
    unsigned long error = ERR_peek_error();
    const char *reason =
        ERR_SYSTEM_ERROR(error) ? strerror(ERR_GET_REASON(error)) : ERR_reason_error_string(error);
    ERR_clear_error();
    return reason ? reason : "TLS failed";
}

void channel_tune(const struct channel *channel)
{
    const int on = 1;
    const int idle_seconds = 60;
    setsockopt(channel->fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
    setsockopt(channel->fd, SOL_SOCKET, SO_KEEPALIVE, &on, sizeof on);
    setsockopt(channel->fd, IPPROTO_TCP, TCP_KEEPIDLE, &idle_seconds, sizeof idle_seconds);
}

bool channel_is_unix(const struct channel *channel)
{
    int domain = 0;
    socklen_t size = sizeof domain;
    return getsockopt(channel->fd, SOL_SOCKET, SO_DOMAIN, &domain, &size) == 0 && domain == AF_UNIX;
}

bool channel_start_tls(struct channel *channel, SSL_CTX *context, bool server)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, make_bio_method);
    channel->tls = bio_method ? SSL_new(context) : NULL;
    BIO *bio = channel->tls ? BIO_new(bio_method) : NULL;
    if (!bio)
        return false;
    BIO_set_data(bio, channel);
    BIO_set_init(bio, 1);
    SSL_set_bio(channel->tls, bio, bio);
    if (server)
        SSL_set_accept_state(channel->tls);
    else
        SSL_set_connect_state(channel->tls);
    return true;
}

bool channel_expect_host(struct channel *channel, const char *host)
{
    SSL_set_hostflags(channel->tls, X509_CHECK_FLAG_NO_PARTIAL_WILDCARDS);
    return X509_VERIFY_PARAM_set1_ip_asc(SSL_get0_param(channel->tls), host) ||
           (SSL_set1_host(channel->tls, host) && SSL_set_tlsext_host_name(channel->tls, host));
}

static enum channel_status tls_status(struct channel *channel, int result)
{
    switch (SSL_get_error(channel->tls, result)) {
    case SSL_ERROR_NONE:
        return CHANNEL_OK;
    case SSL_ERROR_WANT_READ:
        return CHANNEL_WANTS_READ;
    case SSL_ERROR_WANT_WRITE:
        return CHANNEL_WANTS_WRITE;
    case SSL_ERROR_ZERO_RETURN:
    case SSL_ERROR_SYSCALL: /* Frames carry their length, so a bare end cannot cut one unseen. */
        return channel->failure ? CHANNEL_FAILED : CHANNEL_ENDED;
    default:
        channel->failure = channel_tls_failure();
        if (SSL_get_verify_result(channel->tls) != X509_V_OK)
            channel->failure = X509_verify_cert_error_string(SSL_get_verify_result(channel->tls));
        return CHANNEL_FAILED;
    }
}

enum channel_status channel_handshake(struct channel *channel)
{
    ERR_clear_error();
    return tls_status(channel, SSL_do_handshake(channel->tls));
}

enum channel_status channel_read(struct channel *channel, void *bytes, size_t size, size_t *moved)
{
    if (!channel->tls)
        return socket_read(channel, bytes, size, moved);
    *moved = 0;
    ERR_clear_error();
    return tls_status(channel, SSL_read_ex(channel->tls, bytes, size, moved));
}

enum channel_status channel_write(struct channel *channel, const void *bytes, size_t size,
                                  size_t *moved)
{
    if (!channel->tls)
        return socket_write(channel, bytes, size, moved);
    *moved = 0;
    ERR_clear_error();
    return tls_status(channel, SSL_write_ex(channel->tls, bytes, size, moved));
}

void channel_end_writing(struct channel *channel)
{
    if (channel->tls && !channel->failure && SSL_is_init_finished(channel->tls) &&
        !(SSL_get_shutdown(channel->tls) & SSL_SENT_SHUTDOWN)) {
        SSL_shutdown(channel->tls);
        ERR_clear_error();
    }
    shutdown(channel->fd, SHUT_WR);
}

void channel_close(struct channel *channel)
{
    if (channel->tls)
        SSL_free(channel->tls);
    if (channel->fd >= 0)
        close(channel->fd);
    *channel = (struct channel){.fd = -1};
}
