/* The daemon's options. Each also comes from a variable: --max-size from RANKD_MAX_SIZE. */
#ifndef SERVER_OPTIONS_H
#define SERVER_OPTIONS_H

#include "server/cluster/options.h"
#include "storage/store.h"

struct options {
    struct store_options store;
    struct cluster_options cluster;
    const char *listen;
    const char *unix_socket;
    const char *redis_listen;
    const char *metrics_listen;
    const char *token_file;
    const char *tls_cert, *tls_key;
    bool allow_anonymous;
    uint64_t threads;
    uint64_t connections_max;
    uint64_t stall_seconds;
};

/* False if the daemon should exit, with *status: 0 after help, 2 for wrong usage. */
bool options_parse(int argc, char **argv, struct options *options, int *status);

#endif
