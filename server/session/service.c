#include "server/session/service.h"

static uint64_t count_requests(const struct service *service)
{
    uint64_t total = 0;
    for (size_t thread = 0; thread < service->threads; thread++)
        for (size_t kind = 0; kind < COMMAND_KINDS; kind++)
            for (size_t bucket = 0; bucket < HISTOGRAM_BUCKETS; bucket++)
                total += counter_get(&service->counters[thread].requests[kind].counts[bucket]);
    return total;
}

void service_describe(const struct service *service, struct info *info)
{
    info->threads = service->threads;
    info->uptime_seconds = (clock_now_ns() - service->started_ns) / SECOND_NS;
    info->connections = counter_get(&service->connections);
    info->requests = count_requests(service);
}
