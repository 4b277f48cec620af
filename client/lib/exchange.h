/* What is below the calls of client.h: one connection to one server. */
#ifndef CLIENT_LIB_EXCHANGE_H
#define CLIENT_LIB_EXCHANGE_H

#include "client/lib/client.h"

/* Connects to HOST:PORT or unix:PATH within that time, and shows the token. */
rankd_status client_connect_to(rankd_client *client, const char *address, uint32_t timeout_ms);

/* Whether that text is such an address. */
rankd_status client_check_address(rankd_client *client, const char *address);

rankd_status client_check_connected(rankd_client *client);

/* Waits until the socket has one of poll's `events`. */
rankd_status client_wait(rankd_client *client, short events, uint64_t deadline_ms);

/* As client_queue and client_receive, but they never move to another server. */
rankd_status client_put(rankd_client *client, Rankd__Request *request);
rankd_status client_take(rankd_client *client, uint32_t timeout_ms,
                         Rankd__Response__ResultCase expected, Rankd__Response **response);

/* Both, for a reply that says only that it is done. */
rankd_status client_put_and_take(rankd_client *client, Rankd__Request *request,
                                 uint32_t timeout_ms);

#endif
