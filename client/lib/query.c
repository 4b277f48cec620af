#include "client/lib/client.h"

rankd_status rankd_pipeline_queue(rankd_client *client, const char *name, rankd_query kind,
                                  const uint64_t *values, size_t count)
{
    rankd_status status = client_check_may_queue(client);
    if (status != RANKD_OK)
        return status;
    if (count > RANKD_BATCH_MAX)
        return CLIENT_FAIL(client, RANKD_LIMIT, "a batch has at most %d values, not %zu",
                           RANKD_BATCH_MAX, count);
    Rankd__Query query = RANKD__QUERY__INIT;
    query.name = client_bytes(name);
    query.kind = (Rankd__Query__Kind)kind;
    query.values = (uint64_t *)values;
    query.n_values = count;
    query.as_set = client->as_set;
    return client_queue(client, REQUEST(QUERY, query, &query));
}

rankd_status rankd_pipeline_flush(rankd_client *client)
{
    return client_flush(client, client->timeout_ms);
}

rankd_status rankd_pipeline_receive(rankd_client *client, uint64_t *answers, size_t answer_count)
{
    rankd_status status = client_check_reply_is_due(client);
    return status ? status
                  : client_receive_answers(client, client->timeout_ms, answers, answer_count);
}

rankd_status rankd_client_query(rankd_client *client, const char *name, rankd_query query,
                                const uint64_t *values, size_t count, uint64_t *answers)
{
    rankd_status status = client_check_idle(client);
    status = status ? status : rankd_pipeline_queue(client, name, query, values, count);
    return status
               ? status
               : rankd_pipeline_receive(client, answers, query == RANKD_COUNT ? count / 2 : count);
}

rankd_status rankd_client_rank(rankd_client *client, const char *name, uint64_t position,
                               uint64_t *ones)
{
    return rankd_client_query(client, name, RANKD_RANK, &position, 1, ones);
}

rankd_status rankd_client_select(rankd_client *client, const char *name, uint64_t k,
                                 uint64_t *position)
{
    return rankd_client_query(client, name, RANKD_SELECT, &k, 1, position);
}
