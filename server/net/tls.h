/* The daemon's certificate, which can be replaced while connections come in. */
#ifndef SERVER_NET_TLS_H
#define SERVER_NET_TLS_H

#include <pthread.h>

#include "proto/channel.h"
#include "storage/store.h"

/* Starts as {.lock = PTHREAD_MUTEX_INITIALIZER}. Any thread may use it. */
struct tls {
    pthread_mutex_t lock;
    SSL_CTX *context;
};

/* Connections that are open keep what they started with. After a failure nothing has changed. */
bool tls_load(struct tls *tls, const char *certificate_path, const char *key_path,
              struct fault *fault);

/* Has a channel start as a server. False without memory. */
bool tls_accept(struct tls *tls, struct channel *channel);

void tls_free(struct tls *tls);

#endif
