/* The commands whose results come in several replies. */
#include "client/lib/client.h"

/* Fills in the chunk after `chunk`, and checks that it keeps every promise of the header. */
static bool advance(rankd_chunk *chunk, const Rankd__ExportChunk *reply, bool first)
{
    const Rankd__Chunk *given = reply->chunk;
    if (!given || !reply->summary)
        return false;
    if (first)
        chunk->vector = (rankd_summary){reply->summary->length, reply->summary->ones};
    chunk->start += chunk->length;
    chunk->length = given->length;
    chunk->bits = given->bits.len ? given->bits.data : NULL;
    chunk->runs = given->runs;
    chunk->run_count = given->n_runs / 2;
    uint64_t left = chunk->vector.length - chunk->start;
    if (chunk->vector.length > RANKD_LENGTH_MAX || given->n_positions > 0 || given->n_runs % 2 ||
        (reply->more ? chunk->length == 0 || chunk->length >= left : chunk->length != left))
        return false;
    if (chunk->bits)
        return given->n_runs == 0 && given->bits.len == (chunk->length + 7) / 8;
    for (size_t i = 0; i < given->n_runs; i++)
        if (given->runs[i] > (i + 1 < given->n_runs ? given->runs[i + 1] : chunk->length))
            return false;
    return true;
}

static rankd_status take_export(rankd_client *client, Rankd__Request *request,
                                bool (*take)(void *context, const rankd_chunk *chunk),
                                void *context)
{
    Rankd__Response *response;
    rankd_chunk chunk = {0};
    rankd_status status = client_call(client, request, client->timeout_ms,
                                      RANKD__RESPONSE__RESULT_EXPORT_CHUNK, &response);
    for (bool first = true; status == RANKD_OK; first = false) {
        if (!advance(&chunk, response->export_chunk, first))
            return client_bad_reply(client);
        if (!take(context, &chunk))
            return client_stopped(client, response->export_chunk->more);
        if (!response->export_chunk->more)
            break;
        status = client_call_next(client, client->timeout_ms, &response);
    }
    return status;
}

rankd_status rankd_client_export(rankd_client *client, const char *name,
                                 bool (*take)(void *context, const rankd_chunk *chunk),
                                 void *context)
{
    if (client->as_set)
        return rankd_client_export_range(client, name, 0, RANKD_NONE, take, context);
    Rankd__Name request = RANKD__NAME__INIT;
    request.name = client_bytes(name);
    return take_export(client, REQUEST(EXPORT_VECTOR, export_vector, &request), take, context);
}

rankd_status rankd_client_export_range(rankd_client *client, const char *name, uint64_t from,
                                       uint64_t to,
                                       bool (*take)(void *context, const rankd_chunk *chunk),
                                       void *context)
{
    Rankd__Range range = client_range(from, to);
    Rankd__ExportRange request = RANKD__EXPORT_RANGE__INIT;
    request.name = client_bytes(name);
    request.range = &range;
    request.as_set = client->as_set;
    return take_export(client, REQUEST(EXPORT_RANGE, export_range, &request), take, context);
}

rankd_status rankd_client_backup(rankd_client *client,
                                 bool (*take)(void *context, const void *bytes, size_t size),
                                 void *context)
{
    Rankd__Empty empty = RANKD__EMPTY__INIT;
    Rankd__Response *response;
    rankd_status status = client_call(client, REQUEST(BACKUP, backup, &empty), client->timeout_ms,
                                      RANKD__RESPONSE__RESULT_BACKUP_CHUNK, &response);
    for (; status == RANKD_OK; status = client_call_next(client, client->timeout_ms, &response)) {
        const Rankd__BackupChunk *chunk = response->backup_chunk;
        if (chunk->data.len == 0 && chunk->more)
            return client_bad_reply(client);
        if (chunk->data.len > 0 && !take(context, chunk->data.data, chunk->data.len))
            return client_stopped(client, chunk->more);
        if (!chunk->more)
            break;
    }
    return status;
}

static bool comes_after(ProtobufCBinaryData name, ProtobufCBinaryData before)
{
    int order = memcmp(name.data, before.data, name.len < before.len ? name.len : before.len);
    return order > 0 || (order == 0 && name.len > before.len);
}

rankd_status rankd_client_list(rankd_client *client, const char *prefix,
                               bool (*take)(void *context, const rankd_item *item), void *context)
{
    uint8_t after[CLIENT_SHORT_NAME_BYTES_MAX];
    Rankd__List list = RANKD__LIST__INIT;
    list.prefix = client_bytes(prefix);
    list.after.data = after;
    for (;;) {
        Rankd__Response *response;
        rankd_status status = client_call(client, REQUEST(LIST, list, &list), client->timeout_ms,
                                          RANKD__RESPONSE__RESULT_LISTING, &response);
        if (status != RANKD_OK)
            return status;
        const Rankd__Listing *page = response->listing;
        for (size_t i = 0; i < page->n_items; i++) {
            const Rankd__Listing__Item *given = page->items[i];
            char name[RANKD_NAME_MAX + 1];
            ProtobufCBinaryData whole = given->long_name.len > 0 ? given->long_name : given->name;
            text_copy(name, sizeof name, whole.data, whole.len);
            if (!take(context, &(rankd_item){name,
                                             {given->length, given->ones},
                                             given->damaged,
                                             given->expires_at_ms}))
                return client_stopped(client, false);
        }
        if (!page->more)
            return RANKD_OK;
        ProtobufCBinaryData last =
            page->n_items ? page->items[page->n_items - 1]->name : client_bytes(NULL);
        if (last.len == 0 || last.len > sizeof after || !comes_after(last, list.after))
            return client_bad_reply(client);
        memcpy(after, last.data, last.len);
        list.after.len = last.len;
    }
}
