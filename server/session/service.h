/* What all requests share, whichever thread serves them. */
#ifndef SERVER_SESSION_SERVICE_H
#define SERVER_SESSION_SERVICE_H

#include "server/counters.h"
#include "server/session/tokens.h"

#define SERVICE_THREADS_MAX 64

struct service {
    struct store *store;
    struct budget *budget;
    struct tokens tokens;
    uint32_t threads; /* Event loops. */
    uint64_t started_ns;
    _Atomic uint64_t connections;
    _Atomic uint64_t connections_refused;
    struct histogram commits;
    struct counters counters[SERVICE_THREADS_MAX];
};

/* Fills in the fields that the store leaves to the server. */
void service_describe(const struct service *service, struct info *info);

#endif
