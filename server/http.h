/* Serves /metrics and /health, on a thread of its own. */
#ifndef SERVER_HTTP_H
#define SERVER_HTTP_H

#include "server/session/service.h"

struct http;

/* Takes over a bound socket. NULL if it cannot start. */
struct http *http_start(struct service *service, int fd);
void http_stop(struct http *http);

#endif
