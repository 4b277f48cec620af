/* The counters in Prometheus's text format at /metrics, and /health, on a thread of their own.
 * No label comes from a client. */
#ifndef SERVER_METRICS_H
#define SERVER_METRICS_H

#include "server/session/service.h"

struct MHD_Daemon;

/* Takes over a bound socket. NULL if it cannot start. */
struct MHD_Daemon *metrics_start(struct service *service, int fd);
void metrics_stop(struct MHD_Daemon *metrics);

#endif
