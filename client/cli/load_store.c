/* A load on a vector in hand, from one thread. Reading the clock takes longer than a rank may, so a
 * request's latency is the mean of its round. */
#include "client/cli/load.h"

static rankd_status run_round(struct load *load, const rankd_vector *vector)
{
    rankd_status status = RANKD_OK;
    for (uint64_t request = 0; status == RANKD_OK && request < load->pipeline; request++) {
        load_choose_values(load);
        /* A single rank gives no status, so one that fails is asked again as a batch. */
        if (load->batch > 1 || rankd_vector_rank(vector, load->values[0]) == RANKD_NONE)
            status =
                rankd_vector_query(vector, RANKD_RANK, load->values, load->batch, load->values);
    }
    return status;
}

enum outcome load_store(struct call *call, struct load *load)
{
    rankd_vector *vector;
    enum outcome outcome = call_connect(call);
    outcome =
        outcome ? outcome : call_outcome(call, rankd_vector_open(call->store, load->name, &vector));
    if (outcome != OUTCOME_DONE)
        return outcome;
    load->length = rankd_vector_summary(vector).length;
    rankd_status status = RANKD_OK;
    uint64_t started_ns = now_ns();
    do {
        status = run_round(load, vector);
        uint64_t took_ns = now_ns() - started_ns;
        load_count_round(load, (took_ns - load->took_ns) / load->pipeline);
        load->took_ns = took_ns;
        progress_show("measuring", took_ns, load->span_ns);
    } while (status == RANKD_OK && load->took_ns < load->span_ns);
    rankd_vector_close(vector);
    return call_outcome(call, status);
}
