/* What all requests share, whichever thread serves them. */
#ifndef SERVER_SERVICE_H
#define SERVER_SERVICE_H

#include "server/counters.h"
#include "server/session/tokens.h"
#include "storage/store.h"

#define SERVICE_THREADS_MAX 64

struct service {
    struct store *store;
    struct tokens tokens;
    uint32_t threads;
    uint64_t started_ns;
    _Atomic uint64_t cramped_ns; /* When a delete last found no room. */
    atomic_uint downloads;
    _Atomic uint64_t connections;
    _Atomic uint64_t connections_refused;
    struct histogram commits;
    struct counters counters[SERVICE_THREADS_MAX];
};

uint64_t service_now_ns(void);
uint64_t service_requests(const struct service *service);

#endif
