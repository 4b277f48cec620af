/* How a daemon takes part in a cluster. */
#ifndef SERVER_CLUSTER_OPTIONS_H
#define SERVER_CLUSTER_OPTIONS_H

#include "server/etcd/etcd.h"

#define CLUSTER_NAME_BYTES_MAX 64

struct cluster_options {
    struct etcd_options etcd; /* Without URLs, the daemon is alone. */
    const char *cluster, *shard;
    const char *advertise;
    const char *directory;  /* The store's. */
    const char *token_file; /* Its first token is shown to peers. Or NULL. */
    const char *peer_ca;    /* What peers' certificates are checked against. NULL for no TLS. */
};

#endif
