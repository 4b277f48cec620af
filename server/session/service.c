#include "server/session/service.h"

#include <time.h>

uint64_t service_now_ns(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint64_t)now.tv_sec * 1000000000 + (uint64_t)now.tv_nsec;
}

uint64_t service_requests(const struct service *service)
{
    uint64_t total = 0;
    for (size_t thread = 0; thread < service->threads; thread++)
        for (size_t command = 0; command < COMMANDS; command++)
            for (size_t bucket = 0; bucket < HISTOGRAM_BUCKETS; bucket++)
                total += counter_get(&service->counters[thread].requests[command].counts[bucket]);
    return total;
}
