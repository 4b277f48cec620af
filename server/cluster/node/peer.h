/* A node reaches another as a client does. */
#ifndef SERVER_CLUSTER_NODE_PEER_H
#define SERVER_CLUSTER_NODE_PEER_H

#include "rankd/rankd.h"
#include "server/cluster/options.h"

/* Gives the client this node's token, and what it checks certificates against. */
static inline rankd_status peer_prepare(rankd_client *client, const struct cluster_options *options)
{
    rankd_status status =
        options->token_file ? rankd_client_set_token_file(client, options->token_file) : RANKD_OK;
    return status == RANKD_OK && options->peer_ca ? rankd_client_set_tls(client, options->peer_ca)
                                                  : status;
}

#endif
