/* load_puts URL[,URL...] CONNECTIONS SECONDS
 *
 * Puts small values into etcd over gRPC, one to a request. Each connection has a thread, a key of
 * its own and one request under way, and takes the next of the URLs. Prints the puts a second. */
#include <stdio.h>
#include <stdlib.h>

#include "etcd.pb-c.h"
#include "server/etcd/etcd.h"

#define CONNECTIONS_MAX 256

static struct lane {
    pthread_t thread;
    struct etcd etcd;
    uint64_t stop_ns, puts;
    struct fault fault;
} lanes[CONNECTIONS_MAX];

static void *run(void *argument)
{
    struct lane *lane = argument;
    struct etcd_caller caller;
    char key[32];
    Etcd__Put put = ETCD__PUT__INIT;
    put.key.len = (size_t)snprintf(key, sizeof key, "bench/%td", lane - lanes);
    put.key.data = (uint8_t *)key;
    put.value = (ProtobufCBinaryData){sizeof lane->puts, (uint8_t *)&lane->puts};
    struct etcd_request request = {"/etcdserverpb.KV/Put", &put.base, &etcd__empty__descriptor,
                                   10 * SECOND_NS, false};
    etcd_caller_init(&caller, &lane->etcd);
    while (clock_tick_ns() < lane->stop_ns && etcd_call(&caller, request, &lane->fault))
        lane->puts++;
    etcd_caller_close(&caller);
    return NULL;
}

static int complain(const char *text)
{
    fprintf(stderr, "load_puts: %s\n", text);
    return 1;
}

int main(int argc, char **argv)
{
    size_t count = argc == 4 ? strtoul(argv[2], NULL, 10) : 0;
    if (count == 0 || count > CONNECTIONS_MAX)
        return complain("usage: load_puts URL[,URL...] CONNECTIONS SECONDS");
    uint64_t start_ns = clock_now_ns();
    uint64_t puts = 0;
    for (struct lane *lane = lanes; lane < lanes + count; lane++) {
        lane->stop_ns = start_ns + (uint64_t)(strtod(argv[3], NULL) * SECOND_NS);
        if (!etcd_init(&lane->etcd, &(struct etcd_options){.urls = argv[1]}, &lane->fault))
            return complain(lane->fault.text);
        lane->etcd.moves = (unsigned)(lane - lanes);
        if (pthread_create(&lane->thread, NULL, run, lane) != 0)
            return complain("cannot start a thread");
    }
    for (struct lane *lane = lanes; lane < lanes + count; lane++) {
        pthread_join(lane->thread, NULL);
        if (lane->fault.kind != FAULT_NONE)
            return complain(lane->fault.text);
        puts += lane->puts;
    }
    printf("%.1f\n", (double)puts * SECOND_NS / (double)(clock_now_ns() - start_ns));
    return 0;
}
