/* The counters in Prometheus's text format. No label comes from a client. */
#ifndef SERVER_METRICS_H
#define SERVER_METRICS_H

#include <stdio.h>

#include "server/session/service.h"

void metrics_print(FILE *out, const struct service *service, const struct store_usage *usage);

#endif
