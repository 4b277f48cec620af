#include "client/lib/forward.h"

#include "client/lib/client.h"

void forward_prepare(rankd_client *client, bool (*gives_up)(void *context), void *context)
{
    client->gives_up = gives_up;
    client->gives_up_context = context;
    client->is_node = client->keeps_line = true;
}

rankd_status forward_queue(rankd_client *client, const struct forward *forward)
{
    Rankd__Forward message = RANKD__FORWARD__INIT;
    Rankd__Request *request = REQUEST(FORWARD, forward, &message);
    message.command = (ProtobufCBinaryData){forward->size, (uint8_t *)forward->command};
    message.effect = (Rankd__Forward__Effect)forward->effect;
    request->timeout_ms = forward->timeout_ms;
    client->shard_serial = forward->shard_serial;
    client->reads_stale = forward->is_stale;
    return client_queue(client, request);
}

void forward_flush(rankd_client *client)
{
    client_flush(client, UINT32_MAX);
}

rankd_status forward_receive(rankd_client *client, const uint8_t **result, size_t *size)
{
    Rankd__Response *response;
    rankd_status status =
        client_receive(client, UINT32_MAX, RANKD__RESPONSE__RESULT_FORWARDED, &response);
    bool has_bytes =
        status == RANKD_OK && response->result_case == RANKD__RESPONSE__RESULT_FORWARDED;
    *result = has_bytes ? response->forwarded->result.data : NULL;
    *size = has_bytes ? response->forwarded->result.len : 0;
    return status;
}

const char *forward_address(const rankd_client *client)
{
    return client->address;
}
