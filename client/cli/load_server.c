/* A load on a server, from one thread. Each connection sends a round of requests, takes all their
 * replies, and sends the next. A request's latency is its round's. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/resource.h>
#include <unistd.h>

#include "client/cli/load.h"

enum {
    EVENTS_MAX = 64,
    WAIT_MS = 1000,
};

struct lane {
    struct call call; /* A copy, with a connection of its own. */
    uint64_t sent_ns; /* 0 once it has stopped. */
};

static enum outcome send_round(struct load *load, struct lane *lane)
{
    rankd_client *client = lane->call.client;
    rankd_status status = RANKD_OK;
    for (uint64_t request = 0; status == RANKD_OK && request < load->pipeline; request++) {
        load_choose_values(load);
        status = rankd_pipeline_queue(client, load->name, RANKD_RANK, load->values, load->batch);
    }
    lane->sent_ns = now_ns();
    return call_outcome(&lane->call, status ? status : rankd_pipeline_flush(client));
}

static enum outcome take_round(struct load *load, struct lane *lane, uint64_t stop_ns)
{
    for (uint64_t request = 0; request < load->pipeline; request++) {
        rankd_status status = rankd_pipeline_receive(lane->call.client, load->values, load->batch);
        if (status != RANKD_OK)
            return call_outcome(&lane->call, status);
    }
    uint64_t now = now_ns();
    load_count_round(load, now - lane->sent_ns);
    lane->sent_ns = 0;
    return now < stop_ns ? send_round(load, lane) : OUTCOME_DONE;
}

static enum outcome drive(struct load *load, struct lane *lanes, int poller)
{
    uint64_t started_ns = now_ns();
    uint64_t stop_ns = started_ns + load->span_ns;
    enum outcome outcome = OUTCOME_DONE;
    for (struct lane *lane = lanes; !outcome && lane < lanes + load->connections; lane++)
        outcome = send_round(load, lane);
    for (uint64_t now = started_ns; !outcome && now < stop_ns; now = now_ns()) {
        struct epoll_event events[EVENTS_MAX];
        int ready = epoll_wait(poller, events, EVENTS_MAX, WAIT_MS);
        for (int i = 0; !outcome && i < ready; i++)
            outcome = take_round(load, events[i].data.ptr, stop_ns);
        progress_show("measuring", now - started_ns, load->span_ns);
    }
    for (struct lane *lane = lanes; !outcome && lane < lanes + load->connections; lane++)
        if (lane->sent_ns)
            outcome = take_round(load, lane, 0);
    load->took_ns = now_ns() - started_ns;
    return outcome;
}

static enum outcome open_lanes(const struct call *call, struct load *load, struct lane *lanes,
                               int poller)
{
    struct rlimit files;
    if (getrlimit(RLIMIT_NOFILE, &files) == 0)
        setrlimit(RLIMIT_NOFILE, &(struct rlimit){files.rlim_max, files.rlim_max});
    for (struct lane *lane = lanes; lane < lanes + load->connections; lane++) {
        lane->call = *call;
        enum outcome outcome = call_connect(&lane->call);
        if (outcome != OUTCOME_DONE)
            return outcome;
        struct epoll_event event = {.events = EPOLLIN, .data.ptr = lane};
        if (epoll_ctl(poller, EPOLL_CTL_ADD, rankd_client_socket(lane->call.client), &event) != 0) {
            complain("cannot watch a connection: %s", strerror(errno));
            return OUTCOME_FAILED;
        }
    }
    const rankd_stat *stat;
    rankd_status status = rankd_client_stat(lanes->call.client, load->name, &stat);
    load->length = status == RANKD_OK ? stat->length : 0;
    return call_outcome(&lanes->call, status);
}

enum outcome load_server(const struct call *call, struct load *load)
{
    struct lane *lanes = calloc(load->connections, sizeof *lanes);
    int poller = lanes ? epoll_create1(EPOLL_CLOEXEC) : -1;
    enum outcome outcome = OUTCOME_FAILED;
    if (poller < 0) {
        complain("cannot start: %s", strerror(errno));
    } else {
        outcome = open_lanes(call, load, lanes, poller);
        outcome = outcome ? outcome : drive(load, lanes, poller);
        close(poller);
    }
    for (size_t i = 0; lanes && i < load->connections; i++)
        rankd_client_free(lanes[i].call.client);
    free(lanes);
    return outcome;
}
