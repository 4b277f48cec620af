#include "server/net/tls.h"

/* Returns the file that cannot be used, or NULL. */
static const char *use_files(SSL_CTX *context, const char *certificate_path, const char *key_path)
{
    if (!context || SSL_CTX_use_certificate_chain_file(context, certificate_path) != 1)
        return certificate_path;
    SSL_CTX_set_default_passwd_cb_userdata(context, (char *)""); /* Never prompt. */
    if (SSL_CTX_use_PrivateKey_file(context, key_path, SSL_FILETYPE_PEM) != 1 ||
        SSL_CTX_check_private_key(context) != 1)
        return key_path;
    return NULL;
}

bool tls_load(struct tls *tls, const char *certificate_path, const char *key_path,
              struct fault *fault)
{
    SSL_CTX *context = channel_new_context(true);
    const char *unusable = use_files(context, certificate_path, key_path);
    if (unusable) {
        fault_set(fault, FAULT_INVALID, "cannot use %s for TLS: %s", unusable,
                  channel_tls_failure());
        SSL_CTX_free(context);
        return false;
    }
    pthread_mutex_lock(&tls->lock);
    SSL_CTX_free(tls->context);
    tls->context = context;
    pthread_mutex_unlock(&tls->lock);
    return true;
}

bool tls_accept(struct tls *tls, struct channel *channel)
{
    pthread_mutex_lock(&tls->lock);
    bool started = channel_start_tls(channel, tls->context, true);
    pthread_mutex_unlock(&tls->lock);
    return started;
}

void tls_free(struct tls *tls)
{
    SSL_CTX_free(tls->context);
}
