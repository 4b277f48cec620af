/* The load that bench makes, of ranks at random positions, and what it has measured. It goes in
 * *rounds* of requests. */
#ifndef CLIENT_CLI_LOAD_H
#define CLIENT_CLI_LOAD_H

#include "client/cli/call.h"

enum {
    /* Latencies are counted in 32 steps for each power of two, so they are within 3%. */
    LOAD_STEP_BITS = 5,
    LOAD_LATENCY_BUCKETS = 64 << LOAD_STEP_BITS,
};

struct load {
    const char *name;
    uint64_t connections, pipeline, batch; /* A round is `pipeline` requests of `batch` ranks. */
    uint64_t span_ns;                      /* How long to go on. */
    uint64_t length;                       /* Of the vector. */
    uint64_t random;                       /* The generator's state. */
    uint64_t *values;                      /* Room for a batch. */

    uint64_t rounds, took_ns;
    uint64_t latencies[LOAD_LATENCY_BUCKETS];
};

/* Fills in the next batch of positions. */
void load_choose_values(struct load *load);

void load_count_round(struct load *load, uint64_t latency_ns);
enum outcome load_print(const struct call *call, const struct load *load);

/* The two ways to run it. */
enum outcome load_server(const struct call *call, struct load *load);
enum outcome load_store(struct call *call, struct load *load);

#endif
