/* A client with several addresses, which are the nodes of one cluster.
 *
 * It keeps a copy of each request until that is answered. When its node fails, it moves to the next
 * and sends them again, if that cannot make a write happen twice or out of order. */
#ifndef CLIENT_LIB_FAILOVER_H
#define CLIENT_LIB_FAILOVER_H

#include "client/lib/exchange.h"

/* Disconnects, and forgets the addresses. */
void failover_forget(rankd_client *client);

/* For a client that has no addresses. Takes what rankd_client_connect does. */
rankd_status failover_connect_as_given(rankd_client *client, const char *address);

/* The same for a list with commas. After its addresses come those of `home`, or if that is NULL,
 * `home_address`, which may be NULL too. */
rankd_status failover_connect(rankd_client *client, const char *list, const struct failover *home,
                              const char *home_address);

/* Whether it belongs to an upload or a download on its connection. */
bool failover_is_tied(const Rankd__Request *request);

/* For a client that is not connected. It does nothing with only one address. */
rankd_status failover_reconnect(rankd_client *client);

/* client_queue and client_receive, for such a client. */
rankd_status failover_put(rankd_client *client, Rankd__Request *request);
rankd_status failover_take(rankd_client *client, uint32_t timeout_ms,
                           Rankd__Response__ResultCase expected, Rankd__Response **response);

#endif
