/* bench: a load of ranks at random positions, from one thread. Each connection sends a round of
 * requests, takes all their replies, and sends the next. A request's latency is its round's. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/resource.h>
#include <unistd.h>

#include "client/cli/call.h"

enum {
    /* Latencies are counted in 32 steps for each power of two, so they are within 3%. */
    STEP_BITS = 5,
    LATENCY_BUCKETS = 64 << STEP_BITS,
    EVENTS_MAX = 64,
    WAIT_MS = 1000,
};

struct lane {
    rankd_client *client;
    uint64_t sent_ns; /* 0 once it has stopped. */
};

struct load {
    const char *name;
    uint64_t connections, pipeline, batch;
    double seconds;
    uint64_t length;
    uint64_t random;
    struct lane *lanes;
    uint64_t *values;
    uint64_t rounds;
    uint64_t latencies[LATENCY_BUCKETS];
};

static size_t bucket_of(uint64_t ns)
{
    unsigned shift = 63 - STEP_BITS - (unsigned)__builtin_clzll(ns | 1U << STEP_BITS);
    return ((size_t)shift << STEP_BITS) + (ns >> shift);
}

/* The upper bound of the latencies up to a share of all, in microseconds. */
static double percentile_us(const struct load *load, double share)
{
    size_t bucket = 0;
    for (uint64_t seen = load->latencies[0]; (double)seen < share * (double)load->rounds;)
        seen += load->latencies[++bucket];
    size_t shift = bucket >> STEP_BITS ? (bucket >> STEP_BITS) - 1 : 0;
    return (double)((bucket - (shift << STEP_BITS) + 1) << shift) / 1000;
}

/* wyrand, scaled to [0, length]. */
static uint64_t random_position(uint64_t *state, uint64_t length)
{
    __extension__ typedef unsigned __int128 wide;
    *state += 0xa0761d6478bd642f;
    wide mixed = (wide)*state * (*state ^ 0xe7037ed1a0b428db);
    return (uint64_t)((wide)((uint64_t)(mixed >> 64) ^ (uint64_t)mixed) * (length + 1) >> 64);
}

static rankd_status send_round(struct load *load, struct lane *lane)
{
    rankd_status status = RANKD_OK;
    uint64_t state = load->random;
    for (uint64_t request = 0; status == RANKD_OK && request < load->pipeline; request++) {
        for (uint64_t i = 0, batch = load->batch, length = load->length; i < batch; i++)
            load->values[i] = random_position(&state, length);
        status =
            rankd_pipeline_queue(lane->client, load->name, RANKD_RANK, load->values, load->batch);
    }
    load->random = state;
    lane->sent_ns = now_ns();
    return status ? status : rankd_pipeline_flush(lane->client);
}

static rankd_status take_round(struct load *load, struct lane *lane, uint64_t stop_ns)
{
    for (uint64_t request = 0; request < load->pipeline; request++) {
        rankd_status status = rankd_pipeline_receive(lane->client, load->values, load->batch);
        if (status != RANKD_OK)
            return status;
    }
    uint64_t now = now_ns();
    load->latencies[bucket_of(now - lane->sent_ns)]++;
    load->rounds++;
    lane->sent_ns = 0;
    return now < stop_ns ? send_round(load, lane) : RANKD_OK;
}

static enum outcome drive(struct load *load, int poller, uint64_t started_ns)
{
    uint64_t span_ns = (uint64_t)(load->seconds * 1e9);
    uint64_t stop_ns = started_ns + span_ns;
    enum outcome outcome = OUTCOME_DONE;
    for (struct lane *lane = load->lanes; !outcome && lane < load->lanes + load->connections;
         lane++)
        outcome = call_outcome(lane->client, send_round(load, lane));
    for (uint64_t now = started_ns; !outcome && now < stop_ns; now = now_ns()) {
        struct epoll_event events[EVENTS_MAX];
        int ready = epoll_wait(poller, events, EVENTS_MAX, WAIT_MS);
        for (int i = 0; !outcome && i < ready; i++) {
            struct lane *lane = events[i].data.ptr;
            outcome = call_outcome(lane->client, take_round(load, lane, stop_ns));
        }
        progress_show("measuring", now - started_ns, span_ns);
    }
    for (struct lane *lane = load->lanes; !outcome && lane < load->lanes + load->connections;
         lane++)
        if (lane->sent_ns)
            outcome = call_outcome(lane->client, take_round(load, lane, 0));
    return outcome;
}

static enum outcome open_lanes(const struct call *call, struct load *load, int poller)
{
    struct rlimit files;
    if (getrlimit(RLIMIT_NOFILE, &files) == 0)
        setrlimit(RLIMIT_NOFILE, &(struct rlimit){files.rlim_max, files.rlim_max});
    for (struct lane *lane = load->lanes; lane < load->lanes + load->connections; lane++) {
        enum outcome outcome = call_open(call, &lane->client);
        if (outcome != OUTCOME_DONE)
            return outcome;
        struct epoll_event event = {.events = EPOLLIN, .data.ptr = lane};
        if (epoll_ctl(poller, EPOLL_CTL_ADD, rankd_client_socket(lane->client), &event) != 0) {
            complain("cannot watch a connection: %s", strerror(errno));
            return OUTCOME_FAILED;
        }
    }
    const rankd_stat *stat;
    rankd_status status = rankd_client_stat(load->lanes->client, load->name, &stat);
    load->length = status == RANKD_OK ? stat->length : 0;
    return call_outcome(load->lanes->client, status);
}

static enum outcome measure(const struct call *call, struct load *load, int poller)
{
    enum outcome outcome = open_lanes(call, load, poller);
    uint64_t started_ns = now_ns();
    outcome = outcome ? outcome : drive(load, poller, started_ns);
    if (outcome != OUTCOME_DONE)
        return outcome;
    double seconds = (double)(now_ns() - started_ns) / 1e9;
    uint64_t requests = load->rounds * load->pipeline;
    return call_print_fields(
        call,
        json_pack("{s:I, s:I, s:I, s:f, s:I, s:f, s:f, s:f, s:f, s:f, s:f, s:f}", "connections",
                  (json_int_t)load->connections, "pipeline", (json_int_t)load->pipeline, "batch",
                  (json_int_t)load->batch, "seconds", seconds, "requests", (json_int_t)requests,
                  "requests_per_second", (double)requests / seconds, "ranks_per_second",
                  (double)(requests * load->batch) / seconds, "latency_p50_us",
                  percentile_us(load, 0.5), "latency_p90_us", percentile_us(load, 0.9),
                  "latency_p99_us", percentile_us(load, 0.99), "latency_p999_us",
                  percentile_us(load, 0.999), "latency_max_us", percentile_us(load, 1)));
}

enum outcome command_bench(struct call *call)
{
    const struct arguments *arguments = &call->arguments;
    struct load load = {.name = arguments->words[0],
                        .connections = 50,
                        .pipeline = 1,
                        .batch = 1,
                        .seconds = 5,
                        .random = now_ns()};
    if (!arguments_integer(arguments, OPTION_CONNECTIONS, 1, 100000, &load.connections) ||
        !arguments_integer(arguments, OPTION_PIPELINE, 1, 65536, &load.pipeline) ||
        !arguments_integer(arguments, OPTION_BATCH, 1, RANKD_BATCH_MAX, &load.batch) ||
        !arguments_real(arguments, OPTION_SECONDS, 86400, &load.seconds))
        return OUTCOME_USAGE;
    load.lanes = calloc(load.connections, sizeof *load.lanes);
    load.values = calloc(load.batch, sizeof *load.values);
    int poller = load.lanes && load.values ? epoll_create1(EPOLL_CLOEXEC) : -1;
    enum outcome outcome = OUTCOME_FAILED;
    if (poller < 0) {
        complain("cannot start: %s", strerror(errno));
    } else {
        outcome = measure(call, &load, poller);
        close(poller);
    }
    for (size_t i = 0; load.lanes && i < load.connections; i++)
        rankd_client_free(load.lanes[i].client);
    free(load.lanes);
    free(load.values);
    return outcome;
}
