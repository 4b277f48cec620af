#include "client/cli/load.h"

#include "client/cli/print.h"

/* A bucket is a latency's top LOAD_STEP_BITS + 1 bits, after 32 buckets for each bit that was
 * dropped. So below 64 ns it is the latency itself, and 64 and 65 ns share bucket 32 + 32. */
static size_t bucket_of(uint64_t ns)
{
    unsigned shift = 63 - LOAD_STEP_BITS - (unsigned)__builtin_clzll(ns | 1U << LOAD_STEP_BITS);
    return ((size_t)shift << LOAD_STEP_BITS) + (ns >> shift);
}

/* The upper bound of the latencies up to a share of all, in microseconds. */
static double percentile_us(const struct load *load, double share)
{
    size_t bucket = 0;
    for (uint64_t seen = load->latencies[0]; (double)seen < share * (double)load->rounds;)
        seen += load->latencies[++bucket];
    size_t shift = bucket >> LOAD_STEP_BITS ? (bucket >> LOAD_STEP_BITS) - 1 : 0;
    return (double)((bucket - (shift << LOAD_STEP_BITS) + 1) << shift) / 1000;
}

/* wyrand, scaled to [0, length]. */
static inline uint64_t random_position(uint64_t *state, uint64_t length)
{
    __extension__ typedef unsigned __int128 wide;
    *state += 0xa0761d6478bd642f;
    wide mixed = (wide)*state * (*state ^ 0xe7037ed1a0b428db);
    return (uint64_t)((wide)((uint64_t)(mixed >> 64) ^ (uint64_t)mixed) * (length + 1) >> 64);
}

void load_choose_values(struct load *load)
{
    uint64_t state = load->random;
    for (uint64_t i = 0, batch = load->batch, length = load->length; i < batch; i++)
        load->values[i] = random_position(&state, length);
    load->random = state;
}

void load_count_round(struct load *load, uint64_t latency_ns)
{
    load->latencies[bucket_of(latency_ns)]++;
    load->rounds++;
}

enum outcome load_print(const struct call *call, const struct load *load)
{
    double seconds = (double)load->took_ns / 1e9;
    uint64_t requests = load->rounds * load->pipeline;
    return print_fields(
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
