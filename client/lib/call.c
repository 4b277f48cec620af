/* Connecting and closing, and the calls that all commands are made of. */
#include <stdlib.h>

#include "client/lib/failover.h"
#include "client/lib/routes.h"

static void close_all(rankd_client *client)
{
    routes_forget(client);
    failover_forget(client);
    free(client->upload);
    client->upload = NULL;
}

rankd_status rankd_client_connect(rankd_client *client, const char *address)
{
    close_all(client);
    return failover_connect_as_given(client, address);
}

void rankd_client_free(rankd_client *client)
{
    if (!client)
        return;
    close_all(client);
    decoder_clear(&client->decoder);
    if (client->tls)
        SSL_CTX_free(client->tls);
    free((void *)client->cluster.members);
    free(client->map);
    explicit_bzero(client->token, sizeof client->token);
    free(client);
}

rankd_status client_check_idle(rankd_client *client)
{
    if (client->upload || client->sent != client->received)
        return CLIENT_FAIL(client, RANKD_INVALID, "an upload or a pipeline is still under way");
    rankd_status status = rankd_client_connected(client) ? RANKD_OK : failover_reconnect(client);
    return status ? status : client_check_connected(client);
}

rankd_status client_check_may_queue(rankd_client *client)
{
    return client->upload ? client_check_idle(client) : RANKD_OK;
}

rankd_status client_check_reply_is_due(rankd_client *client)
{
    if (client->upload || (client->sent == client->received && rankd_client_connected(client)))
        return CLIENT_FAIL(client, RANKD_INVALID, "no request is waiting for its reply");
    return RANKD_OK;
}

rankd_status client_queue(rankd_client *client, Rankd__Request *request)
{
    request->stale = client->reads_stale;
    if (client->shard[0] != '\0')
        request->shard = client_bytes(client->shard);
    request->shard_serial = client->shard_serial;
    if (client->routes || client->map_serial != 0)
        routes_choose(client, request);
    return client->failover ? failover_put(client, request) : client_put(client, request);
}

rankd_status client_receive(rankd_client *client, uint32_t timeout_ms,
                            Rankd__Response__ResultCase expected, Rankd__Response **response)
{
    if (client->failover)
        return failover_take(client, timeout_ms, expected, response);
    return client_take(client, timeout_ms, expected, response);
}

rankd_status client_queue_alone(rankd_client *client, Rankd__Request *request, uint32_t timeout_ms)
{
    rankd_status status = client_check_idle(client);
    request->timeout_ms = timeout_ms;
    return status ? status : client_queue(client, request);
}

rankd_status client_call(rankd_client *client, Rankd__Request *request, uint32_t timeout_ms,
                         Rankd__Response__ResultCase expected, Rankd__Response **response)
{
    rankd_status status = client_queue_alone(client, request, timeout_ms);
    return status ? status : client_receive(client, timeout_ms, expected, response);
}

rankd_status client_call_done(rankd_client *client, Rankd__Request *request, uint32_t timeout_ms)
{
    Rankd__Response *response;
    return client_call(client, request, timeout_ms, RANKD__RESPONSE__RESULT_DONE, &response);
}

rankd_status client_receive_answers(rankd_client *client, uint32_t timeout_ms, uint64_t *answers,
                                    size_t count)
{
    Rankd__Response *response;
    rankd_status status =
        client_receive(client, timeout_ms, RANKD__RESPONSE__RESULT_ANSWERS, &response);
    if (status != RANKD_OK)
        return status;
    if (response->answers->n_values != count)
        return client_bad_reply(client);
    if (count > 0)
        memcpy(answers, response->answers->values, count * sizeof *answers);
    return RANKD_OK;
}

rankd_status client_receive_summary(rankd_client *client, rankd_summary *summary)
{
    Rankd__Response *response;
    rankd_status status =
        client_receive(client, client->long_timeout_ms, RANKD__RESPONSE__RESULT_SUMMARY, &response);
    if (status == RANKD_OK && summary)
        *summary = (rankd_summary){response->summary->length, response->summary->ones};
    return status;
}

rankd_status client_call_write(rankd_client *client, Rankd__Request *request,
                               rankd_summary *summary)
{
    rankd_status status = client_queue_alone(client, request, client->long_timeout_ms);
    return status ? status : client_receive_summary(client, summary);
}

rankd_status client_call_next(rankd_client *client, uint32_t timeout_ms, Rankd__Response **response)
{
    Rankd__Empty empty = RANKD__EMPTY__INIT;
    return client_call(client, REQUEST(NEXT, next, &empty), timeout_ms, (*response)->result_case,
                       response);
}

rankd_status client_stopped(rankd_client *client, bool download_is_open)
{
    Rankd__Empty empty = RANKD__EMPTY__INIT;
    if (download_is_open)
        client_call_done(client, REQUEST(ABORT, abort, &empty), client->timeout_ms);
    return CLIENT_FAIL(client, RANKD_STOPPED, "the callback stopped the call");
}
