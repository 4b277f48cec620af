/* bench: ranks a second and their latency, on a server or in the library. */
#include <stdlib.h>

#include "client/cli/commands/commands.h"
#include "client/cli/load.h"

#define RANKS_A_LOCAL_ROUND 1024

static bool parse_load(const struct arguments *arguments, struct load *load)
{
    double seconds = 5;
    if (!arguments_integer(arguments, OPTION_CONNECTIONS, 1, 100000, &load->connections) ||
        !arguments_integer(arguments, OPTION_PIPELINE, 1, 65536, &load->pipeline) ||
        !arguments_integer(arguments, OPTION_BATCH, 1, RANKD_BATCH_MAX, &load->batch) ||
        !arguments_real(arguments, OPTION_SECONDS, 86400, &seconds))
        return false;
    load->span_ns = (uint64_t)(seconds * 1e9);
    if (!arguments->options[OPTION_DATA])
        return true;
    if (arguments->options[OPTION_CONNECTIONS] || arguments->options[OPTION_PIPELINE]) {
        complain("--connections and --pipeline are for a server, and --data uses none");
        return false;
    }
    load->connections = 0;
    load->pipeline = (RANKS_A_LOCAL_ROUND + load->batch - 1) / load->batch;
    return true;
}

enum outcome command_bench(struct call *call)
{
    struct load load = {.name = call->arguments.words[0],
                        .connections = 50,
                        .pipeline = 1,
                        .batch = 1,
                        .random = now_ns()};
    if (!parse_load(&call->arguments, &load))
        return OUTCOME_USAGE;
    load.values = calloc(load.batch, sizeof *load.values);
    if (!load.values) {
        complain("out of memory");
        return OUTCOME_FAILED;
    }
    enum outcome outcome = load.connections ? load_server(call, &load) : load_store(call, &load);
    free(load.values);
    return outcome ? outcome : load_print(call, &load);
}
