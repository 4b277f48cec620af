/* The commands that look after the store and its vectors. */
#include "client/lib/client.h"

rankd_status rankd_client_stat(rankd_client *client, const char *name, const rankd_stat **stat)
{
    Rankd__Name request = RANKD__NAME__INIT;
    Rankd__Response *response;
    request.name = client_bytes(name);
    rankd_status status = client_call(client, REQUEST(STAT, stat, &request), client->timeout_ms,
                                      RANKD__RESPONSE__RESULT_STAT, &response);
    if (status != RANKD_OK)
        return status;
    const Rankd__Stat *given = response->stat;
    if (given->n_encodings > CLIENT_ENCODINGS_MAX || given->length > RANKD_LENGTH_MAX ||
        given->ones > given->length)
        return client_bad_reply(client);
    client->stat = (rankd_stat){.length = given->length,
                                .ones = given->ones,
                                .layout = (rankd_layout)given->layout,
                                .block_bits = given->block_bits,
                                .depth = given->depth,
                                .stored_bytes = given->stored_bytes,
                                .encodings = client->encodings,
                                .encoding_count = given->n_encodings,
                                .pending_flips = given->pending_flips,
                                .expires_at_ms = given->expires_at_ms,
                                .has_explicit_depth = given->has_explicit_depth};
    for (size_t i = 0; i < given->n_encodings; i++) {
        COPY_TEXT(client->encodings[i].name, given->encodings[i]->name);
        client->encodings[i].blocks = given->encodings[i]->blocks;
        client->encodings[i].bytes = given->encodings[i]->bytes;
    }
    *stat = &client->stat;
    return RANKD_OK;
}

rankd_status rankd_client_info(rankd_client *client, const rankd_info **info)
{
    Rankd__Empty empty = RANKD__EMPTY__INIT;
    Rankd__Response *response;
    rankd_status status = client_call(client, REQUEST(INFO, info, &empty), client->timeout_ms,
                                      RANKD__RESPONSE__RESULT_INFO, &response);
    if (status != RANKD_OK)
        return status;
    const Rankd__Info *given = response->info;
    client->info = (rankd_info){.format_version = given->format_version,
                                .threads = given->threads,
                                .uptime_seconds = given->uptime_seconds,
                                .connections = given->connections,
                                .requests = given->requests,
                                .vectors = given->vectors,
                                .file_bytes = given->file_bytes,
                                .used_bytes = given->used_bytes,
                                .max_bytes = given->max_bytes};
    COPY_TEXT(client->info.version, given->version);
    COPY_TEXT(client->info.kernel, given->kernel);
    *info = &client->info;
    return RANKD_OK;
}

rankd_status rankd_client_verify(rankd_client *client, const char *name)
{
    if (name && name[0] == '\0')
        return CLIENT_FAIL(client, RANKD_INVALID, "a name has 1 to %d bytes, not 0",
                           RANKD_NAME_MAX);
    Rankd__Name request = RANKD__NAME__INIT;
    request.name = client_bytes(name);
    return client_call_done(client, REQUEST(VERIFY, verify, &request), client->long_timeout_ms);
}

rankd_status rankd_client_compact(rankd_client *client, uint64_t *bytes_before,
                                  uint64_t *bytes_after)
{
    Rankd__Empty empty = RANKD__EMPTY__INIT;
    Rankd__Response *response;
    rankd_status status =
        client_call(client, REQUEST(COMPACT, compact, &empty), client->long_timeout_ms,
                    RANKD__RESPONSE__RESULT_COMPACTED, &response);
    if (status == RANKD_OK && bytes_before)
        *bytes_before = response->compacted->bytes_before;
    if (status == RANKD_OK && bytes_after)
        *bytes_after = response->compacted->bytes_after;
    return status;
}

rankd_status rankd_client_ping(rankd_client *client)
{
    Rankd__Empty empty = RANKD__EMPTY__INIT;
    return client_call_done(client, REQUEST(PING, ping, &empty), client->timeout_ms);
}
